// The order that the operator is making. Nothing is sent until it has been previewed and confirmed.

import { newId } from "./connection.js";
import { listed, pointText, write } from "./dom.js";

const REFRESH = 1000; // ms between previews, since the robots may be moving
const DOUBLE_PRESS = 400; // ms in which a button that has just appeared under a finger does nothing
const MOST_POINTS = 100;
const HINTS = {
  form: "Tap the floor to choose where, or let the robots choose.",
  travel: "Tap each point of the way on the floor.",
  go: "Tap a robot and then its goal, for each that should move.",
};
const form = byId("composer");
const field = (name) => form.elements[name];
const number = (name) => (field(name).value === "" ? undefined : field(name).valueAsNumber);
const radians = (degrees) => (degrees * Math.PI) / 180;

export class Composer {
  // `onDraft` is called whenever there is a new order to confirm.
  constructor(connection, onDraft) {
    Object.assign(this, { connection, onDraft, way: [], goals: new Map(), draft: null, preview: null });
    form.addEventListener("input", ({ target }) => {
      if (target === field("robot")) this.showGoal();
      this.draftStep();
    });
    form.addEventListener("submit", (event) => event.preventDefault());
    byId("add-point").addEventListener("click", () => this.point && this.takePoint(this.point));
    byId("undo-point").addEventListener("click", () => this.way.pop() && this.draftStep());
    byId("afresh").addEventListener("click", () => this.draftStart({ fresh: true }));
    byId("cancel").addEventListener("click", () => this.clear());
    byId("send").addEventListener("click", () => this.send());
    setInterval(() => this.askForPreview(), REFRESH);
  }

  setUp({ low, names, shapes, takesSteps }) {
    this.axes = ["x", "y", "z"].slice(0, low.length);
    this.takesSteps = takesSteps;
    for (const axis of "xyz") field(axis).parentNode.hidden = !this.axes.includes(axis);
    field("heading").parentNode.hidden = low.length < 2;
    field("shape").replaceChildren(field("shape").firstChild, ...shapes.map((shape) => new Option(shape)));
    field("facing").parentNode.hidden = low.length !== 2;
    field("robot").replaceChildren(...names.map((name) => new Option(name)));
    form.hidden = !takesSteps;
    this.clear();
  }

  get kind() {
    return field("kind").value;
  }

  get isTravel() {
    return this.kind === "travel";
  }

  // The one in the fields, once it is whole.
  get point() {
    const point = this.axes.map(number);
    return isKnown(point) ? point : undefined;
  }

  // For the floor to draw.
  get drawing() {
    const isStep = this.draft?.request.order === "step";
    if (this.kind === "go") return { points: [], preview: this.preview };
    const points = [...(this.isTravel ? this.way : []), this.point].filter((point) => point && isStep);
    return { points, preview: this.preview };
  }

  // A tap on the floor. It gives no height, so the fields keep theirs.
  takePoint(point) {
    if (!this.takesSteps) return;
    this.setPoint(point);
    if (this.isTravel && this.point && this.way.length < MOST_POINTS) this.way.push(this.point);
    this.draftStep();
  }

  // A tap on a robot. Returns whether it is taken as the next robot to send.
  takeRobot(index) {
    if (!(this.takesSteps && this.kind === "go")) return false;
    field("robot").selectedIndex = index;
    this.showGoal();
    return true;
  }

  // Fills the fields with what the chosen robot has been given so far.
  showGoal() {
    const { point = [], degrees } = this.goals.get(field("robot").value) ?? {};
    this.axes.forEach((axis, k) => (field(axis).value = point[k] ?? ""));
    field("facing").value = degrees ?? "";
  }

  // An arrow key. The first begins `from` the fleet's centre.
  movePoint(step, from) {
    if (!this.takesSteps) return;
    this.setPoint((this.point ?? from).map((value, axis) => value + (step[axis] ?? 0)));
    this.draftStep();
  }

  setPoint(point) {
    this.axes.forEach((axis, k) => (field(axis).value = Number((point[k] ?? number(axis) ?? 0).toFixed(2))));
  }

  draftStep() {
    if (this.isTravel) this.draftTravel();
    else if (this.kind === "go") this.draftGo();
    else this.draftForm();
  }

  // The goals of the robots that were chosen before are kept, so that one order sends them all.
  draftGo() {
    const [name, point] = [field("robot").value, this.point];
    if (point) this.goals.set(name, { point, degrees: number("facing") });
    else this.goals.delete(name);
    if (!this.goals.size) return this.setDraft(null);
    const numbers = ({ point, degrees }) => (degrees === undefined ? point : [...point, radians(degrees)]);
    const go = Object.fromEntries([...this.goals].map(([name, goal]) => [name, numbers(goal)]));
    const title = `Send ${listed([...this.goals].map(([name, { point }]) => `${name} to ${pointText(point)}`))}`;
    this.setDraft({ request: { order: "step", step: { go } }, title, button: "Send" });
  }

  draftForm() {
    const [shape, degrees, at] = [field("shape").value || undefined, number("heading"), this.point];
    const keys = { shape, spacing: number("spacing"), heading: degrees && radians(degrees), at };
    if (!at && this.axes.some((axis) => number(axis) !== undefined)) return this.setDraft(null);
    if (Object.values(keys).every((value) => value === undefined)) return this.setDraft(null);
    const title = `${shape ? `Form a ${shape}` : "Form up"}${at ? ` at ${pointText(at)}` : ""}`;
    this.setDraft({ request: { order: "step", step: { form: keys } }, title, button: "Send" });
  }

  draftTravel() {
    const through = [...this.way];
    if (!through.length) return this.setDraft(null);
    const keys = { through, speed: number("speed"), turn: field("turn").checked };
    const title = `Travel to ${pointText(through[through.length - 1])}`;
    this.setDraft({ request: { order: "step", step: { travel: keys } }, title, button: "Send" });
  }

  draftStart(keys) {
    this.clear();
    this.setDraft({ request: { order: "start", ...keys }, ...wordsForStart(keys) });
    byId("cancel").focus({ preventScroll: true }); // so that a second press confirms nothing
  }

  setDraft(draft) {
    if (draft && JSON.stringify(draft.request) === JSON.stringify(this.draft?.request)) return;
    if (!this.draft) this.openedAt = performance.now();
    [this.draft, this.preview] = [draft && { ...draft, id: newId() }, null];
    byId("confirm").hidden = !draft;
    byId("send").disabled = true;
    this.askForPreview();
    if (draft) this.onDraft();
  }

  askForPreview() {
    if (this.draft && this.connection.isLive) this.connection.send({ ...this.draft.request, id: this.draft.id, preview: true });
  }

  takePreview(preview) {
    if (preview.id === this.draft?.id) this.preview = preview;
  }

  send() {
    this.connection.give(this.draft.request, this.draft.title);
    this.clear();
  }

  // The kind of order stays chosen.
  clear() {
    const [kind, hadFocus] = [field("kind").value, byId("confirm").contains(document.activeElement)];
    form.reset();
    [field("kind").value, this.way] = [kind, []];
    this.goals.clear();
    this.setDraft(null);
    if (hadFocus) byId("stop").focus({ preventScroll: true });
  }

  show({ mission, fleet }, mayOrder) {
    const { draft, preview, isTravel } = this;
    byId("form-fields").hidden = this.kind !== "form";
    byId("go-fields").hidden = this.kind !== "go";
    byId("travel-fields").hidden = byId("add-point").hidden = !isTravel;
    byId("undo-point").disabled = !this.way.length;
    write(byId("hint"), HINTS[this.kind]);
    if (!draft) return;
    const notes = [draft.note];
    if (draft.request.step && mission.hasStepsLeft) notes.push("It replaces the rest of the mission.");
    if (draft.request.step && fleet.state === "stopped") notes.push("The fleet sets off on Start.");
    write(byId("draft"), `${draft.title}.`);
    write(byId("fit-text"), preview ? preview.refusal ?? ["It fits.", ...notes].filter(Boolean).join(" ") : "Checking whether it fits…");
    write(byId("send"), draft.button);
    byId("confirm").classList.toggle("refused", Boolean(preview?.refusal));
    const hasBeenSeen = performance.now() - this.openedAt > DOUBLE_PRESS;
    byId("send").disabled = !(mayOrder && hasBeenSeen && preview && !preview.refusal);
  }
}

function wordsForStart({ leaveOut, takeBack }) {
  if (leaveOut) {
    const note = `The others set off, so be sure that ${listed(leaveOut)} ${leaveOut[1] ? "stand" : "stands"} still.`;
    return { title: `Go on without ${listed(leaveOut)}`, note, button: "Leave out and start" };
  }
  if (takeBack) {
    const note = "The fleet sets off, so be sure that no one is holding it.";
    return { title: `Take ${listed(takeBack)} back`, note, button: "Take back and start" };
  }
  const note = "The file's mission begins again, from where the robots stand.";
  return { title: "Start afresh", note, button: "Begin again" };
}
