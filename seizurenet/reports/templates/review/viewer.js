// The EEG on its canvas, above a strip with the probability.
const canvas = element("eeg"), { channels, rate, tiles } = content.eeg;
const bytes = text => Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
const percent = bytes(content.percent);
const margin = { left: 78, right: 8, top: 8, bottom: 66 };
const colours = { undecided: "#e69f00", accepted: "#009e73", rejected: "#667380" };
const ink = "#1c2733", grey = "#667380", faint = "#d9dee4", blue = "#0072b2", red = "#d55e00";
const view = { start: 0 };

const plotWidth = () => canvas.clientWidth - margin.left - margin.right;
const xOf = time => margin.left + ((time - view.start) / state.seconds) * plotWidth();
const timeOf = x => view.start + ((x - margin.left) / plotWidth()) * state.seconds;
const endOf = tile => tile.start + tile.count / rate;
const tilesShown = () => tiles.filter(t => t.start < view.start + state.seconds && endOf(t) > view.start);
const two = number => String(Math.floor(number)).padStart(2, "0");
const clock = time => `${Math.floor(time / 3600)}:${two((time / 60) % 60)}:${two(time % 60)}`;

// The reverse of `_packed` in excerpts.py.
async function unpack(tile) {
  const stream = new Blob([bytes(tile.data)]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer()), size = planes.length / 4;
  tile.rows = channels.map((_, row) => {
    let level = 0;
    return new Float32Array(tile.count).map((_, index) => {
      let code = 0;
      for (let plane = 3; plane >= 0; plane--) code = 256 * code + planes[plane * size + row * tile.count + index];
      level += code % 2 ? (code - 1) / 2 : -code / 2;
      return code ? level * tile.step : NaN;
    });
  });
}

function meanOf(row, shown) {
  let sum = 0, count = 0;
  for (const tile of shown) for (const value of tile.rows[row]) if (!Number.isNaN(value)) { sum += value; count++; }
  return sum / count;
}

function drawChannels(pen, shown, height) {
  const spacing = height / (channels.length + 1), named = content.events[state.current]?.channels ?? [];
  const scale = ((state.negativeUp ? 1 : -1) * spacing) / state.microvolts;
  const perSample = plotWidth() / state.seconds / rate;
  channels.forEach((name, row) => {
    const level = margin.top + spacing * (row + 1), mean = meanOf(row, shown);
    pen.fillStyle = pen.strokeStyle = named.includes(name) ? blue : ink;
    pen.textAlign = "right";
    pen.fillText(name, margin.left - 6, level + 4, margin.left - 8);
    pen.save();
    pen.beginPath();
    pen.rect(margin.left, 0, plotWidth(), margin.top + height);
    pen.clip();
    pen.beginPath();
    let reached = NaN;
    for (const tile of shown) {
      const left = xOf(tile.start);
      let joined = Math.abs(tile.start - reached) < 0.5 / rate;
      tile.rows[row].forEach((value, index) => {
        pen[joined ? "lineTo" : "moveTo"](left + index * perSample, level + (value - mean) * scale);
        joined = !Number.isNaN(value);
      });
      reached = joined ? endOf(tile) : NaN;
    }
    pen.stroke();
    pen.restore();
  });
  pen.fillStyle = red;
  pen.fillRect(margin.left + plotWidth() - 6, margin.top + height - spacing, 2, spacing);
  pen.fillText(`${state.microvolts} µV`, margin.left + plotWidth() - 10, margin.top + height - 2);
}

// Resolves to the spans whose EEG is on the screen.
async function draw() {
  let shown;
  // The view may move while tiles are unpacked.
  while ((shown = tilesShown()).some(tile => !tile.rows)) {
    await Promise.all(shown.map(tile => (tile.unpacking ??= unpack(tile))));
  }
  const pen = canvas.getContext("2d"), full = canvas.clientHeight, end = view.start + state.seconds;
  const height = full - margin.top - margin.bottom, foot = margin.top + height;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = full * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.lineWidth = 0.8;
  const fill = (from, to, top, size, colour) => {
    const left = xOf(Math.max(from, view.start)), right = xOf(Math.min(to, end));
    pen.fillStyle = colour;
    if (right > left) pen.fillRect(left, top, right - left, size);
  };

  const absent = without([[view.start, end]], shown.map(tile => [tile.start, endOf(tile)]));
  for (const [from, to] of absent) {
    fill(from, to, 0, foot, "#eceff3");
    pen.fillStyle = grey;
    if (xOf(to) - xOf(from) > 150) pen.fillText("No EEG in this page", xOf((from + to) / 2), foot / 2);
  }
  state.events.forEach((event, index) => {
    fill(event.start, event.end, 0, foot, colours[event.decision] + (index === state.current ? "26" : "12"));
  });
  const labelEvery = [1, 2, 5, 10, 30, 60].find(step => xOf(step) - xOf(0) > 70) ?? 120;
  for (let second = Math.floor(view.start); second < end; second++) {
    const share = percent[second] <= 100 ? percent[second] / 100 : 0;
    fill(second, second + 1, full - 6 - 36 * share, 36 * share, blue + "66");
    if (second < view.start) continue;
    pen.fillStyle = faint;
    if (state.seconds <= 60 || second % 5 === 0) pen.fillRect(xOf(second), 0, 1, foot);
    pen.fillStyle = grey;
    if (second % labelEvery === 0) pen.fillText(clock(second), xOf(second), foot + 14);
  }
  fill(view.start, end, full - 6 - 36 * content.threshold, 1, grey);
  fill(view.start, end, full - 6, 1, faint);
  pen.fillStyle = grey;
  pen.fillText("Probability", margin.left / 2, full - 18);
  drawChannels(pen, shown, height);

  const event = state.events[state.current];
  pen.fillStyle = colours[event.decision];
  for (const time of [event.start, event.end]) {
    const x = edgeX(time);
    if (x === xOf(time)) pen.fillRect(x - 1, 0, 2, foot);
    pen.fillRect(x - 4, 0, 8, 16);
  }
  return without([[view.start, end]], absent);
}

// An edge that lies outside the view is held at its border, where it can still be grabbed.
const edgeX = time => Math.min(Math.max(xOf(time), margin.left), margin.left + plotWidth());
