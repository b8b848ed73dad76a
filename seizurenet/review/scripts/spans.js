// A span is [start, end], in seconds from the recording's start.
export const within = (value, low, high) => Math.max(low, Math.min(value, high));
export const rounded = (time) => Math.round(100 * time) / 100;
export const spanOf = ({ start, end }) => [start, end];
export const overlap = (a, b) => Math.max(0, Math.min(a[1], b[1]) - Math.max(a[0], b[0]));
export const total = (spans) => spans.reduce((sum, [start, end]) => sum + end - start, 0);

export function union(spans) {
  const merged = [];
  for (const [start, end] of [...spans].sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && start <= last[1] + 1e-6) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

export function without(spans, holes) {
  const parts = [];
  for (const span of union(spans)) {
    let start = span[0];
    for (const hole of union(holes.filter((hole) => overlap(hole, span)))) {
      parts.push([start, hole[0]]);
      start = hole[1];
    }
    parts.push([start, span[1]]);
  }
  return parts.filter(([start, end]) => end - start > 0.005);
}
