// The EEG and the model's images that the page holds, unpacked when they are first shown.
import { bytes, content } from "./content.js";
import { overlap, rounded, union } from "./spans.js";

const { channels, rate, tiles } = content.eeg;

export const tileSpan = (tile) => [tile.start, tile.start + tile.count / rate];
export const withEeg = union(tiles.map((tile) => tileSpan(tile).map(rounded)));
export const hasEeg = (time) => withEeg.some(([start, end]) => start <= time && time <= end);
export const tilesIn = (span) => tiles.filter((tile) => overlap(tileSpan(tile), span));
export const stripsIn = (span) =>
  content.images?.strips.filter((strip) => overlap([strip.start, strip.end], span)) ?? [];

// The reverse of `pack_tile` in excerpts.py.
async function unpack(tile) {
  const packed = new Blob([bytes(tile.data)]).stream();
  const stream = packed.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = planes.length / 4;
  return channels.map((_, row) => {
    let level = 0;
    return new Float32Array(tile.count).map((_, index) => {
      let code = 0;
      for (let plane = 3; plane >= 0; plane--) {
        code = 256 * code + planes[plane * size + row * tile.count + index];
      }
      level += code % 2 ? (code - 1) / 2 : -code / 2;
      return code ? level * tile.step : Number.NaN;
    });
  });
}

function decode(strip) {
  return new Promise((resolve, reject) => {
    const image = Object.assign(new Image(), { onerror: reject, src: strip.source });
    image.onload = () => resolve(image);
  });
}

async function load(part) {
  part.loading ??= part.source ? decode(part) : unpack(part);
  part.loaded = await part.loading;
}

// `wanted` is asked again after each wait, since the view may have moved meanwhile.
export async function loadAll(wanted) {
  while (wanted().some((part) => !part.loaded)) await Promise.all(wanted().map(load));
}
