// Shows the frames of view.py on the stage of stage.js, and sends the operator's orders.
// All that a robot says goes into the page as textContent, never as markup.
"use strict";

const SERVER_SILENT = 1500; // ms without a frame
const RETRY = 500; // ms
const TRAIL = { points: 150, spacing: 0.02 }; // m
const svg = byId("stage");

let socket, layout, frame, stage, goalMark, pathLine, rows, trails, silence;
let lostServer = null; // what to say while there is none
let zoom = 1;

function write(element, text, kind) {
  // Writing the same text again would drop a selection, and make a screen reader repeat it.
  if (element.textContent !== text) element.textContent = text;
  if (kind !== undefined) element.className = kind;
}

function append(parent, tag, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

// The connection

function connect() {
  socket = new WebSocket(`ws://${location.host}/live`);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.layout) return setUp(message.layout);
    if (message.ended) {
      socket.close();
      return loseServer("The server has ended.");
    }
    [frame, lostServer] = [message.frame, null];
    awaitFrame();
    showSoon();
  };
  socket.onclose = () => {
    if (!lostServer) loseServer();
    show();
    setTimeout(connect, RETRY);
  };
}

function awaitFrame() {
  clearTimeout(silence);
  silence = setTimeout(loseServer, SERVER_SILENT);
}

function loseServer(cause = "This page has lost its server.") {
  clearTimeout(silence);
  const advice = "The picture is old, and robots may still be driving. Stop them with ftc stop.";
  lostServer = frame?.takesOrders === false ? cause : `${cause} ${advice}`;
  show();
}

const isConnected = () => socket.readyState === WebSocket.OPEN;
const mayOrder = () => Boolean(frame?.takesOrders && frame.live && !lostServer);
const maySend = () => mayOrder() && layout.low.length === 2;

// No order is kept for later: it would move the robots when nobody expects it.
function order(request) {
  if (isConnected()) socket.send(JSON.stringify(request));
}

// The floor

function setUp(given) {
  [layout, frame] = [given, null];
  trails = layout.names.map(() => []);
  write(byId("name"), layout.name);
  document.title = `${layout.name}: live`;
  drawStage();
  byId("robots").replaceChildren();
  rows = layout.names.map((name, robot) => {
    const row = append(byId("robots"), "li");
    append(row, "i").style.background = stage.colour(robot);
    write(append(row, "b"), name);
    return { row, state: append(row, "span", "state"), reason: append(row, "span", "reason") };
  });
}

function drawStage() {
  const { clientWidth, clientHeight } = byId("floor");
  const zoomed = (ends) => ends.map((end, axis) => {
    const middle = (layout.low[axis] + layout.high[axis]) / 2;
    return middle + (end - middle) / zoom;
  });
  const fleet = { ...layout, low: zoomed(layout.low), high: zoomed(layout.high) };
  stage = new Stage(svg, fleet, [Math.max(clientWidth, 100), Math.max(clientHeight, 100)]);
  pathLine = add(stage.floor, "polyline", { class: "goal" });
  goalMark = add(stage.floor, "circle", { class: "goal", r: 11, display: "none" });
}

// The view only grows, and by a good step, so that the floor seldom moves under the pointer.
function keepInView(points) {
  let grown = false;
  for (const point of points.filter(isKnown)) {
    point.forEach((value, axis) => {
      const margin = 0.2 * (layout.high[axis] - layout.low[axis]);
      if (value < layout.low[axis]) [layout.low[axis], grown] = [value - margin, true];
      if (value > layout.high[axis]) [layout.high[axis], grown] = [value + margin, true];
    });
  }
  if (grown) drawStage();
}

function extend(trail, point) {
  const last = trail[trail.length - 1];
  if (point && !(last && Math.hypot(...point.map((value, k) => value - last[k])) < TRAIL.spacing)) {
    if (trail.push(point) > TRAIL.points) trail.shift();
  }
  return trail;
}

function showFloor() {
  keepInView(frame.robots.map(({ position }) => position));
  const robots = frame.robots.map((robot, k) => ({
    ...robot,
    level: robot.heard ? robot.level : `${robot.level} silent`,
    trail: extend(trails[k], robot.position),
  }));
  stage.show(robots, frame.links);
  if (stage.lanes) return;
  set(pathLine, { points: frame.path.map((point) => stage.pixel(point)).join(" ") });
  place(goalMark, stage.pixel(frame.goal ?? frame.path[frame.path.length - 1]));
}

// The panels

function showClocks(clocks) {
  const panel = byId("clocks");
  while (panel.children.length > clocks.length) panel.lastChild.remove();
  while (panel.children.length < clocks.length) {
    const row = append(panel, "div");
    for (const tag of ["span", "b", "progress"]) append(row, tag);
  }
  clocks.forEach(({ name, time, deadline }, k) => {
    const [label, figure, bar] = panel.children[k].children;
    const [timed, left] = [deadline !== null, deadline - time];
    panel.children[k].className = timed && left < 0 ? "clock late" : "clock";
    write(label, timed ? `${name} deadline, ${deadline} s` : name);
    const rest = `${Math.abs(left).toFixed(1)} s ${left < 0 ? "late" : "left"}`;
    write(figure, timed ? rest : `${time.toFixed(1)} s`);
    bar.hidden = !timed;
    if (timed) bar.value = time / deadline;
  });
}

function showPanels() {
  write(byId("step"), frame.step.replace(/, (?=[-\d])/g, ",\u00a0")); // a point stays on one line
  showClocks(frame.clocks);
  frame.robots.forEach(({ level, state, reason }, robot) => {
    rows[robot].row.className = level;
    write(rows[robot].state, state);
    write(rows[robot].reason, reason);
  });
  const { text, level } = frame.takesOrders
    ? frame.notice
    : { text: "This run is simulated in lockstep, so the page only watches.", level: "ok" };
  write(byId("notice"), text, level);
}

let pointer = null;
function showHint() {
  const where = pointer && maySend() ? ` to (${pointedAt(pointer).join(", ")})` : "";
  write(byId("hint"), maySend() ? `Click the floor to send the fleet${where}.` : "");
}

function show() {
  const contact = lostServer ? { text: lostServer, level: "error" } : frame?.contact;
  if (contact) write(byId("contact"), contact.text, contact.level);
  document.body.classList.toggle("stale", Boolean(lostServer || !frame?.live));
  document.body.classList.toggle("sending", maySend());
  // A stop may still get through when no word comes back, so it stays on offer.
  byId("stop").disabled = !isConnected() || frame?.takesOrders === false;
  byId("start").disabled = !mayOrder();
  showHint();
  if (!frame) return;
  showFloor();
  showPanels();
}

// On a slow machine frames are skipped, so that no click has to wait behind their drawing.
let due = null;
function showSoon() {
  due ??= requestAnimationFrame(() => {
    due = null;
    show();
  });
}

// The operator

const pointedAt = (event) => stage.pointAt(event).map((metres) => Number(metres.toFixed(2)));
const stop = () => order({ order: "stop" });

// The stop goes as the button goes down. A click with no pointer is the keyboard's.
byId("stop").addEventListener("pointerdown", stop);
byId("stop").addEventListener("click", ({ detail }) => detail || stop());
addEventListener("keydown", ({ key }) => key === "Escape" && stop());
byId("start").addEventListener("click", () => {
  order({ order: "start" });
  byId("stop").focus(); // or a jab at the space bar would start the fleet again
});
svg.addEventListener("click", (event) => maySend() && order({ order: "send", at: pointedAt(event) }));
svg.addEventListener("pointermove", (event) => (pointer = event));
svg.addEventListener("pointerleave", () => (pointer = null));

function redraw() {
  if (!layout) return;
  drawStage();
  show();
}
for (const [id, factor] of [["closer", 1.4], ["farther", 1 / 1.4]]) {
  byId(id).addEventListener("click", () => {
    zoom = Math.min(Math.max(zoom * factor, 1 / 30), 30);
    redraw();
  });
}
new ResizeObserver(redraw).observe(byId("floor"));
connect();
awaitFrame();
