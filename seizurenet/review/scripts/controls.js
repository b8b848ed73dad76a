// Buttons, keys and fields.
import {
  add,
  amplify,
  decide,
  edgeToCursor,
  jump,
  openFile,
  remove,
  rescale,
  save,
  scrollView,
  setType,
  step,
  toggleImage,
  undo,
  zoom,
} from "./actions.js";
import { hasClock, readElapsed, readTimeOfDay } from "./clock.js";
import { element, say } from "./content.js";
import { allEvents } from "./events.js";
import { perform } from "./screen.js";
import { current, goTo, scales, select, view } from "./view.js";

// By the id of its button: an action, and its keys.
const ACTIONS = {
  previous: [() => step(-1), "arrowup", "k"],
  next: [() => step(1), "arrowdown", "j"],
  accept: [() => decide("accepted"), "a"],
  reject: [() => decide("rejected"), "r"],
  leave: [() => decide("undecided"), "u"],
  add: [add, "n"],
  delete: [remove, "delete", "backspace"],
  begin: [() => edgeToCursor("start"), "b"],
  finish: [() => edgeToCursor("end"), "e"],
  undo: [() => undo("undo", "redo"), "z", "ctrl+z"],
  redo: [() => undo("redo", "undo"), "y", "ctrl+y", "ctrl+shift+z"],
  save: [save, "s", "ctrl+s"],
  open: [() => element("file").click(), "o"],
  earlier: [() => scrollView(-scales.seconds / 2), "arrowleft"],
  later: [() => scrollView(scales.seconds / 2), "arrowright"],
  start: [() => goTo(current()?.start ?? 0, 0.25), "home"],
  end: [() => goTo(current()?.end ?? 0, 0.75), "end"],
  smaller: [() => amplify(-1), "-"],
  larger: [() => amplify(1), "+", "="],
  shorter: [() => zoom(-1), "["],
  longer: [() => zoom(1), "]"],
  invert: [() => rescale({ negativeUp: !scales.negativeUp }), "i"],
  image: [toggleImage, "t"],
  go: [() => element("goto").select(), "g"],
};
// A double click or a held key must not repeat these, since the second would hit an unseen event.
const ONCE = ["accept", "reject", "leave", "add", "delete", "save", "open"];
const DOUBLE_CLICK_MS = 300;
let lastClick = { id: null, time: 0 };

function act(action) {
  element("review").scrollIntoView({ block: "nearest" });
  perform(action);
}

function onButton(id, { detail, timeStamp: time }) {
  const again = detail > 1 || (lastClick.id === id && time - lastClick.time < DOUBLE_CLICK_MS);
  if (again && ONCE.includes(id)) return;
  lastClick = { id, time };
  // The page must not scroll between the two clicks of a double click.
  perform(id === "go" ? goToTyped : ACTIONS[id][0]);
}

function keyOf({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  // AltGr, which some keyboards need for brackets, arrives as Ctrl and Alt.
  if (key === "[" || key === "]") return metaKey ? "" : key;
  if (altKey) return "";
  return (ctrlKey || metaKey ? `ctrl+${shiftKey ? "shift+" : ""}` : "") + key.toLowerCase();
}

function onKey(press) {
  const { target, key, repeat } = press;
  if (target.matches("input[type=text], select")) {
    if (key === "Escape") target.blur();
    if (key === "Enter" && target.id === "goto") act(goToTyped);
    return;
  }
  if (key === "Enter" && repeat) press.preventDefault();
  const id = Object.keys(ACTIONS).find((name) => ACTIONS[name].includes(keyOf(press)));
  if (!id) return;
  press.preventDefault();
  if (!(repeat && ONCE.includes(id))) act(ACTIONS[id][0]);
}

function goToTyped() {
  const field = element("goto");
  const byClock = hasClock && element("basis").value === "day";
  const now = view.cursor ?? view.start;
  const time = byClock ? readTimeOfDay(field.value, now) : readElapsed(field.value);
  if (Number.isNaN(time)) {
    return say(byClock ? "Type a time of day as hh:mm:ss." : "Type a time as h:mm:ss, or seconds.");
  }
  jump(time);
  field.blur();
}

// The field gives the keys back, or the next A would pick from its list.
function onChoice(id, action) {
  element(id).onchange = ({ target }) => {
    const { value } = target;
    target.blur();
    perform(() => action(value));
  };
}

export function listenToControls() {
  for (const id of Object.keys(ACTIONS)) element(id).onclick = (click) => onButton(id, click);
  document.onkeydown = onKey;
  element("events").onclick = ({ target }) =>
    act(() => select(allEvents()[target.closest("tr").sectionRowIndex]));
  onChoice("type", setType);
  if (hasClock) onChoice("basis", () => element("goto").select());
  element("file").onchange = ({ target }) => {
    const [file] = target.files;
    target.value = "";
    if (file) act(() => openFile(file));
  };
  document.ondragover = (over) => over.preventDefault();
  document.ondrop = (drop) => {
    drop.preventDefault();
    const [file] = drop.dataTransfer.files;
    if (file) act(() => openFile(file));
  };
}
