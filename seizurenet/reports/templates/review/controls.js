// Keys, buttons, dragging and the table.
const SECONDS = [2, 5, 10, 15, 20, 30, 60, 120], SHORTEST = 0.5;
const GAINS = [-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6].flatMap(power =>
  [1, 1.5, 2, 3, 5, 7].map(digit => Number(`${digit}e${power}`)));
const current = () => state.events[state.current];
const within = (value, low, high) => Math.max(low, Math.min(value, high));
const step = (values, value, by) => values[within(values.indexOf(value) + by, 0, values.length - 1)];
const rows = element("events").rows;

function titleOf(index) {
  if (index < content.alarms) return `Alarm ${index + 1}`;
  if (index < content.events.length) return `Candidate ${index - content.alarms + 1}`;
  return `New event ${index - content.events.length + 1}`;
}

function showText() {
  state.events.forEach((event, index) => {
    if (!rows[index]) {
      const { cells } = element("events").appendChild(rows[0].cloneNode(true));
      cells[0].firstChild.textContent = titleOf(index);
      cells[4].textContent = cells[5].textContent = "n/a";
    }
    const texts = { 1: clock(event.start), 2: event.start.toFixed(1), 3: (event.end - event.start).toFixed(1), 6: event.decision };
    for (const [column, text] of Object.entries(texts)) {
      if (rows[index].cells[column].textContent !== text) rows[index].cells[column].textContent = text;
    }
    rows[index].className = event.decision;
    rows[index].setAttribute("aria-current", index === state.current);
  });
  const { start, end, decision } = current();
  const count = wanted => state.events.filter(event => event.decision === wanted).length;
  const unsaved = count("undecided") < state.events.length && state.saved !== eventsFile();
  element("current").textContent =
    `${titleOf(state.current)} at ${clock(start)}, ${(end - start).toFixed(1)} s: ${decision}`;
  element("scale").textContent =
    `${state.seconds} s shown, ${state.microvolts} µV between channels, ${state.negativeUp ? "negative" : "positive"} up.`;
  element("progress").textContent =
    `${count("accepted")} accepted, ${count("rejected")} rejected, ${count("undecided")} undecided.` +
    (unsaved ? " Not saved to a file yet." : "");
}

async function show() {
  view.start = within(view.start, 0, content.duration - state.seconds);
  canvas.setAttribute("aria-busy", true);
  keep();
  const visible = await draw();
  current().seen = union([...current().seen, ...visible]);
  keep();
  showText();
  canvas.setAttribute("aria-busy", false);
}

const goTo = (time, share) => (view.start = time - share * state.seconds);

function select(index) {
  state.current = within(index, 0, state.events.length - 1);
  goTo(current().start, 0.25);
}

function decide(decision) {
  current().decision = decision;
  if (state.current < state.events.length - 1) select(state.current + 1);
}

function zoom(by) {
  const middle = view.start + state.seconds / 2;
  state.seconds = step(SECONDS, state.seconds, by);
  goTo(middle, 0.5);
}

function add() {
  const third = Math.min(state.seconds, content.duration) / 3;
  state.current = state.events.push(undecided(view.start + third, view.start + 2 * third)) - 1;
}

// By the id of its button: an action, and its keys.
const actions = {
  previous: [() => select(state.current - 1), "arrowup", "k"],
  next: [() => select(state.current + 1), "arrowdown", "j"],
  accept: [() => decide("accepted"), "a"],
  reject: [() => decide("rejected"), "r"],
  leave: [() => decide("undecided"), "u"],
  save: [save, "s"],
  earlier: [() => (view.start -= state.seconds / 2), "arrowleft"],
  later: [() => (view.start += state.seconds / 2), "arrowright"],
  start: [() => goTo(current().start, 0.25), "home"],
  end: [() => goTo(current().end, 0.75), "end"],
  smaller: [() => (state.microvolts = step(GAINS, state.microvolts, 1)), "-"],
  larger: [() => (state.microvolts = step(GAINS, state.microvolts, -1)), "+", "="],
  shorter: [() => zoom(-1), "["],
  longer: [() => zoom(1), "]"],
  invert: [() => (state.negativeUp = !state.negativeUp), "i"],
  add: [add, "n"],
};

function perform(action) {
  action();
  element("review").scrollIntoView({ block: "nearest" });
  show();
}

for (const [id, [action]] of Object.entries(actions)) element(id).onclick = () => perform(action);
element("events").onclick = click => perform(() => select(click.target.closest("tr").sectionRowIndex));
document.onkeydown = press => {
  const key = press.key.toLowerCase();
  const [action] = Object.values(actions).find(entry => entry.includes(key)) ?? [];
  // AltGr, which some keyboards need for brackets, arrives as Ctrl and Alt.
  if (!action || ((press.ctrlKey || press.metaKey || press.altKey) && !"[]".includes(key))) return;
  press.preventDefault();
  // A key that is held down must not decide events that nobody saw.
  if (!(press.repeat && "arsun".includes(key))) perform(action);
};

function edgeAt(x) {
  const [toStart, toEnd] = [current().start, current().end].map(time => Math.abs(edgeX(time) - x));
  if (Math.min(toStart, toEnd) > 8) return null;
  return toStart < toEnd || (toStart === toEnd && current().start > view.start) ? "start" : "end";
}

let drag = null;
canvas.onpointerdown = pointer => {
  drag = { edge: edgeAt(pointer.offsetX), time: timeOf(pointer.offsetX) };
  canvas.setPointerCapture(pointer.pointerId);
};
canvas.onpointerup = canvas.onpointercancel = () => (drag = null);
canvas.onpointermove = pointer => {
  canvas.style.cursor = (drag ? drag.edge : edgeAt(pointer.offsetX)) ? "col-resize" : "grab";
  if (!drag) return;
  const event = current(), time = timeOf(pointer.offsetX), rounded = Math.round(10 * time) / 10;
  if (drag.edge === "start") event.start = within(rounded, 0, event.end - SHORTEST);
  else if (drag.edge === "end") event.end = Math.min(Math.max(rounded, event.start + SHORTEST), content.duration);
  else view.start += drag.time - time;
  show();
};

onresize = show;
// Another tab of this page must not be undone by this one's older state.
onstorage = change => {
  if (change.key !== storageKey) return;
  const own = state.current;
  restore();
  state.current = own;
  showText();
  draw();
};
onunhandledrejection = failure => trouble(`The EEG cannot be drawn (${failure.reason}). Try a newer browser.`);

restore();
const steps = tiles.map(tile => tile.step).sort((a, b) => a - b);
state.microvolts ??= GAINS.find(gain => gain >= 240 * steps[steps.length >> 1]) ?? 100;
element("review").hidden = false;
select(state.current);
show();
