// The mouse on the two canvases.
import { jump, scrollView, withEdge } from "./actions.js";
import { bothTimes } from "./clock.js";
import { overview, overviewTime, secondsPerPixel } from "./overview.js";
import { perform, show } from "./screen.js";
import { within } from "./spans.js";
import { beginStep, setWork } from "./store.js";
import { canvas, current, plotWidth, scales, timeOf, view, viewSpan, xOf } from "./view.js";

// In pixels: how near an edge is grabbed, and how far a click may slip.
const [REACH, SLIP] = [8, 3];
const inView = (time) => within(time, ...viewSpan());
let drag = null;

// An edge outside the view cannot be grabbed: nobody could tell how far it would move.
function edgeAt(x) {
  const event = current();
  const distance = (edge) => Math.abs(xOf(event[edge]) - x);
  return (event ? ["start", "end"] : [])
    .filter((edge) => inView(event[edge]) === event[edge] && distance(edge) <= REACH)
    .sort((a, b) => distance(a) - distance(b))[0];
}

function press(pointer) {
  if (pointer.button !== 0) return;
  const x = pointer.offsetX;
  drag = { x, time: timeOf(x), edge: edgeAt(x), key: view.key, moved: false };
  drag.offset = drag.edge ? current()[drag.edge] - drag.time : 0;
  canvas.setPointerCapture(pointer.pointerId);
}

function move({ offsetX: x }) {
  canvas.style.cursor = (drag ? drag.edge : edgeAt(x)) ? "col-resize" : "grab";
  if (drag?.key !== view.key) drag = null;
  if (!drag || (!drag.moved && Math.abs(x - drag.x) <= SLIP)) return;
  if (drag.edge && !drag.moved) beginStep(view.key);
  drag.moved = true;
  if (drag.edge) setWork(withEdge(drag.edge, inView(timeOf(x) + drag.offset)));
  else scrollView(drag.time - timeOf(x));
  show();
}

function release() {
  if (drag && !drag.moved) {
    const cursor = inView(drag.time);
    perform(() => Object.assign(view, { cursor }));
  }
  drag = null;
}

// An upright wheel is left to the page, unless Shift turns it sideways.
function turn(wheel) {
  const { deltaX, deltaY, deltaMode, shiftKey } = wheel;
  const sideways = Math.abs(deltaX) > Math.abs(deltaY) ? deltaX : shiftKey ? deltaY : 0;
  if (!sideways) return;
  wheel.preventDefault();
  const pixels = sideways * [1, 16, plotWidth()][deltaMode];
  scrollView((pixels / plotWidth()) * scales.seconds);
  show();
}

export function listenToPointer() {
  canvas.onpointerdown = press;
  canvas.onpointermove = move;
  canvas.onpointerup = release;
  canvas.onpointercancel = () => {
    drag = null;
  };
  canvas.addEventListener("wheel", turn, { passive: false });
  overview.onclick = ({ offsetX }) =>
    perform(() => jump(overviewTime(offsetX), SLIP * secondsPerPixel()));
  overview.onpointermove = ({ offsetX }) => {
    overview.title = bothTimes(overviewTime(offsetX));
  };
}
