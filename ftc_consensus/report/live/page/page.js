// Joins the page's parts: it shows what view.py and dispatcher.py say, and gives the orders.

import { Composer } from "./composer.js";
import { Connection } from "./connection.js";
import { listed, write } from "./dom.js";
import { Floor } from "./floor.js";
import { RobotList, arrivalText, log, openPanel, showMission } from "./panels.js";

const MOST_NAMES = 6;
const CONFIRMATION = 3; // s for which one is shown beside the buttons, since another order may undo it

let layout, frame, robotList;
let outcome = null; // of a run that is over
let chosen = null; // a robot's index
let answer = null; // to the last order
let due = null;
let was = {}; // what has been logged of the connection

const connection = new Connection(take, ({ title }) => {
  answer = { level: "error", text: `${title}: the server did not answer. If the robots do not have it by now, it has expired.` };
  log(answer.level, answer.text);
});
const composer = new Composer(connection, () => {
  openPanel("orders");
  showSoon();
});
const floor = new Floor({
  robot: (index) => (takesOrders() && composer.takeRobot(index)) || choose(index),
  point: (point) => takesOrders() && composer.takePoint(point),
  arrow: (step) => takesOrders() && composer.movePoint(step, centre()),
  change: showSoon,
});

const takesOrders = () => Boolean(frame?.takesOrders && !outcome);
const isHeard = () => connection.isLive && !["lost", "searching"].includes(frame.fleet.state);
const isOrderPending = () => Boolean(connection.order || frame.pending.some(({ kind }) => kind !== "stop"));
const mayOrder = () => takesOrders() && isHeard() && !isOrderPending();

function centre() {
  const known = frame.robots.map(({ position }) => position).filter(isKnown);
  return layout.low.map((_, axis) => known.reduce((sum, point) => sum + point[axis] / known.length, 0));
}

function choose(robot) {
  chosen = robot === chosen ? null : robot;
  if (chosen !== null) openPanel("robots");
  showSoon();
}

// What the server says

function take(message) {
  if (message.layout) setUp(message.layout);
  if (message.frame) takeFrame(message.frame);
  if (message.preview) composer.takePreview(message.preview);
  if (message.outcome) takeOutcome(message.outcome);
  for (const [time, level, text] of message.log ?? []) log(level, text, time);
  showSoon();
}

// A page that has only reconnected keeps its view and its draft.
function setUp(given) {
  const isSame = JSON.stringify(given) === JSON.stringify(layout) && !outcome;
  [outcome, connection.isOver, byId("report").hidden] = [null, false, true];
  if (isSame) return;
  [layout, frame, chosen] = [given, null, null];
  write(byId("name"), layout.name);
  floor.setUp(layout);
  composer.setUp(layout);
  robotList = new RobotList(layout, choose, (keys) => composer.draftStart(keys));
}

function takeFrame(given) {
  if (given.takesOrders !== frame?.takesOrders) openPanel(given.takesOrders ? "orders" : "mission");
  const [last, lastKnown] = [given, frame].map((each) => each?.answers[each.answers.length - 1]);
  if (frame && String(last?.ids) !== String(lastKnown?.ids)) answer = { ...last, at: given.clock };
  if (answer?.level === "ok" && given.clock > answer.at + CONFIRMATION) answer = null;
  frame = given;
}

function takeOutcome(given) {
  if (!outcome) log(given.level === "bad" ? "error" : "ok", given.detail);
  [outcome, connection.isOver] = [given, true];
  connection.forgetStop(); // the run's controllers have ended
  openPanel("mission");
  if (!given.report) return;
  log("ok", `The report is ${given.path}`);
  byId("report").href = URL.createObjectURL(new Blob([given.report], { type: "text/html" }));
  byId("report").hidden = false;
}

// Showing it

function fleetState() {
  if (outcome) return { state: outcome.level, ...outcome };
  if (connection.isLive) return frame?.fleet ?? { state: "searching", headline: "Connecting", detail: "" };
  const cause = connection.hasEnded ? "The page's server has ended." : "This page has lost its server.";
  if (frame && !frame.takesOrders) return { state: "over", headline: "No longer live", detail: cause };
  return { state: "lost", headline: "Lost", detail: `${cause} Robots may still be driving. Stop them with ftc stop.` };
}

// What is wrong with a stop takes the place of the state's detail, where it cannot be missed.
function stopAlarm() {
  if (outcome) return null;
  if (connection.isStopUndelivered) return "Stop not delivered: the server is silent. Robots may be driving. Use ftc stop.";
  const names = frame?.unstopped ?? [];
  if (!names.length || !connection.isLive) return null;
  const more = names.length > MOST_NAMES ? `, and ${names.length - MOST_NAMES} more under Robots` : "";
  return `Stop not delivered. May still be driving: ${names.slice(0, MOST_NAMES).join(", ")}${more}.`;
}

function showFleet() {
  let { state, headline, detail } = fleetState();
  const alarm = stopAlarm();
  if (connection.isStopUndelivered && !outcome) [state, headline] = ["lost", "Lost"];
  byId("fleet").dataset.state = state;
  byId("fleet").classList.toggle("alarm", Boolean(alarm));
  write(byId("headline"), headline);
  write(byId("detail"), alarm ?? detail);
  write(byId("arrival"), state === "running" && !alarm ? arrivalText(frame.mission) : "");
  const title = layout ? `${headline}: ${layout.name}` : headline;
  if (document.title !== title) document.title = title;
  document.body.classList.toggle("stale", state === "lost");
}

function showSwitch() {
  const pending = [...frame.pending.map(({ title }) => title), connection.order?.title, connection.stopping && "Stop"];
  const titles = [...new Set(pending.filter(Boolean))];
  if (titles.length) write(byId("notice"), `Pending: ${listed(titles)}. Waiting for the robots to confirm…`, "pending");
  else write(byId("notice"), answer?.text ?? "", answer?.level ?? "");
  byId("start").disabled = !mayOrder();
  byId("go-on").hidden = !(frame.unfit.length && frame.unfit.length < layout.names.length && isHeard()) || Boolean(composer.draft?.request.leaveOut);
  write(byId("go-on"), `Go on without ${listed(frame.unfit)}…`);
}

function logConnection() {
  const is = { lost: takesOrders() && !connection.isLive, undelivered: connection.isStopUndelivered };
  if (is.lost && !was.lost) log("error", "This page has lost its server.");
  if (was.lost && connection.isLive) log("ok", "This page has its server back.");
  if (is.undelivered && !was.undelivered) log("error", "Stop not delivered to the server. It is still being sent.");
  was = is;
}

function show() {
  due = null;
  showFleet();
  logConnection();
  document.body.classList.toggle("ended", Boolean(outcome));
  if (!frame) return;
  document.body.classList.toggle("watching", !takesOrders());
  showSwitch();
  composer.show(frame, mayOrder());
  floor.show(frame, chosen, outcome ? { points: [] } : composer.drawing);
  showMission(frame.mission);
  robotList.show(frame, chosen);
}

// On a slow machine frames are skipped, so that no press has to wait behind their drawing.
function showSoon() {
  due ??= requestAnimationFrame(show);
}
setInterval(showSoon, 200); // silence changes the page too

// The operator

function stop() {
  if (!outcome && frame?.takesOrders !== false) connection.stop();
  showSoon();
}

// The stop goes as the button goes down. A click with no pointer is the keyboard's.
byId("stop").addEventListener("pointerdown", stop);
byId("stop").addEventListener("click", ({ detail }) => detail || stop());
addEventListener("keydown", ({ key, repeat }) => key === "Escape" && !repeat && stop());
byId("start").addEventListener("click", () => {
  if (mayOrder()) connection.give({ order: "start" }, "Start");
  byId("stop").focus(); // or a jab at the space bar would start the fleet again
  showSoon();
});
byId("go-on").addEventListener("click", () => composer.draftStart({ leaveOut: frame.unfit }));
addEventListener("beforeunload", (event) => connection.isStopUndelivered && event.preventDefault());
