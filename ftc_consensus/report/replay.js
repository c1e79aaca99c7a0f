// Plays the data of replay.py. On a line, each robot gets a lane; in space, there are three views.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [stage, play, scrub, speed, view] = ["stage", "play", "scrub", "speed", "view"].map(byId);
const count = data.names.length;
const dimensions = data.low.length;
const end = data.t[data.t.length - 1];
const few = count <= 36;
const [WIDTH, HEIGHT] = [1000, dimensions > 1 ? 560 : Math.min(560, 80 + 40 * count)];
const UNKNOWN = 0xffff;

function unpack(text) {
  const bytes = atob(text);
  return Float32Array.from({ length: bytes.length / 2 }, (_, k) => {
    const value = bytes.charCodeAt(2 * k) | (bytes.charCodeAt(2 * k + 1) << 8);
    return value === UNKNOWN ? NaN : value / (UNKNOWN - 1);
  });
}
const [positions, targets, headings] = [data.position, data.target, data.heading].map(unpack);

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(stage.namespaceURI, tag);
  element.textContent = text;
  return parent.appendChild(set(element, attributes));
}

// The view: which axes run across and up, and how many pixels make a metre.
let across, up, scale, scene;
const middle = (axis) => (data.low[axis] + data.high[axis]) / 2;
const extent = (axis) => data.high[axis] - data.low[axis];
const pixelX = (metres) => WIDTH / 2 + scale * (metres - middle(across));
const pixelY = (metres) => HEIGHT / 2 - scale * (metres - middle(up));
const laneY = (robot) => 20 + ((HEIGHT - 60) * (robot + 0.5)) / count;

function pixel(values, frame, robot) {
  const first = (frame * count + robot) * dimensions;
  const metres = (axis) => data.low[axis] + extent(axis) * values[first + axis];
  return [pixelX(metres(across)), dimensions > 1 ? pixelY(metres(up)) : laneY(robot)];
}

function drawGrid() {
  const rough = 80 / scale;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.99 * rough);
  const ticks = (axis, pixels) => {
    const first = Math.ceil((middle(axis) - pixels / 2 / scale) / step);
    const length = Math.ceil(pixels / scale / step);
    return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(12)));
  };
  const label = (x, y, text, anchor) =>
    add(stage, "text", { class: "tick", x, y, "text-anchor": anchor }, text);
  for (const tick of ticks(across, WIDTH)) {
    const x = pixelX(tick);
    add(stage, "line", { class: "grid", x1: x, x2: x, y2: HEIGHT - 20 });
    if (x > 25 && x < WIDTH - 65) label(x, HEIGHT - 6, tick, "middle");
  }
  label(WIDTH - 6, HEIGHT - 6, `${"xyz"[across]} (m)`, "end");
  if (dimensions === 1) return;
  for (const tick of ticks(up, HEIGHT)) {
    const y = pixelY(tick);
    if (y > HEIGHT - 20) continue;
    add(stage, "line", { class: "grid", y1: y, y2: y, x2: WIDTH });
    if (y > 36) label(6, y - 3, tick, "start");
  }
  label(6, 16, `${"xyz"[up]} (m)`, "start");
}

function drawRobot(name, robot) {
  const colour = data.colours[robot % data.colours.length];
  const r = Math.max(scale * data.radius[robot], few ? 6 : 2.5);
  const body = add(stage, "g");
  add(body, "title", {}, name);
  add(body, "circle", { class: "alarm", r: r + 5 });
  add(body, "circle", { class: "body", r, fill: colour, "fill-opacity": 0.75 });
  const turns = data.turns[robot] && up === 1 && dimensions > 1;
  const heading = turns ? add(body, "line", { class: "heading", x2: r }) : null;
  if (few) add(body, "text", { x: 0.7 * r + 6, y: -0.7 * r - 6 }, name);
  const arm = few ? 5 : 2;
  const d = `M${-arm},${-arm}L${arm},${arm}M${-arm},${arm}L${arm},${-arm}`;
  const target = add(scene.below, "path", { class: "target", stroke: colour, d });
  const trail = few ? add(scene.below, "polyline", { class: "trail", stroke: colour }) : null;
  const path = few ? data.t.map((_, frame) => pixel(positions, frame, robot)) : [];
  return { body, heading, target, trail, path };
}

function drawScene() {
  [across, up] = view.value.split(",").map(Number);
  scale = Math.min(WIDTH / extent(across), dimensions > 1 ? HEIGHT / extent(up) : Infinity);
  set(stage, { viewBox: `0 0 ${WIDTH} ${HEIGHT}` }).replaceChildren();
  drawGrid();
  scene = { below: add(stage, "g") };
  if (data.room.length) {
    const points = data.room.map(([x, y]) => [pixelX(x), pixelY(y)]).join(" ");
    add(add(scene.below, "polygon", { class: "room", points }), "title", {}, "walls");
  }
  scene.links = data.links.map(() => add(scene.below, "line", { class: "link" }));
  if (data.promised) {
    const y = dimensions > 1 ? pixelY(data.promised[up]) : 14;
    const transform = `translate(${pixelX(data.promised[across])},${y})`;
    add(scene.below, "path", { class: "promised", d: "M-9,0H9M0,-9V9", transform });
  }
  scene.robots = data.names.map(drawRobot);
}

// Moves an element, or hides it while its place is unknown.
function place(element, point) {
  const known = point.every(Number.isFinite);
  set(element, known ? { transform: `translate(${point})`, display: "inline" } : { display: "none" });
}

let now = 0;
function show(time) {
  now = Math.min(Math.max(time, 0), end);
  let frame = 0;
  while (data.t[frame + 1] <= now) frame++;
  const next = Math.min(frame + 1, data.t.length - 1);
  const part = next > frame ? Math.max(0, now - data.t[frame]) / (data.t[next] - data.t[frame]) : 0;
  const between = (values, robot) => {
    const [from, to] = [pixel(values, frame, robot), pixel(values, next, robot)];
    return from.map((value, k) => value + (part * (to[k] - value) || 0));
  };
  const levels = [];
  for (const [robot, level, start, stop] of data.spells) {
    if (start <= now && (now < stop || stop === end) && levels[robot] !== "error") levels[robot] = level;
  }
  const points = scene.robots.map(({ body, heading, target, trail, path }, robot) => {
    const point = between(positions, robot);
    place(set(body, { class: `robot ${levels[robot] ?? "ok"}` }), point);
    place(target, between(targets, robot));
    if (heading) {
      const [from, to] = [headings[frame * count + robot], headings[next * count + robot]];
      const turns = from + part * (to - from - Math.round(to - from));
      set(heading, { transform: `rotate(${-360 * turns || 0})` });
    }
    if (trail) {
      const passed = [...path.slice(0, frame + 1), point];
      set(trail, { points: passed.filter((p) => p.every(Number.isFinite)).join(" ") });
    }
    return point;
  });
  data.links.forEach(([a, b], k) => {
    const [x1, y1, x2, y2] = [...points[a], ...points[b]];
    const known = Number.isFinite(x1 + y1 + x2 + y2);
    set(scene.links[k], known ? { x1, y1, x2, y2, display: "inline" } : { display: "none" });
  });
  scrub.value = now;
  const spread = data.spread[frame];
  const size = spread === null ? "unknown" : spread < 1e-6 ? "under 1 µm" : `${spread} m`;
  byId("clock").textContent = `t = ${now.toFixed(data.eventful < 5 ? 3 : 2)} s, spread ${size}`;
}

let request = null;
function pause() {
  cancelAnimationFrame(request);
  request = null;
  play.textContent = "Play";
}

function resume() {
  if (now >= end) show(0);
  let before = null;
  const advance = (clock) => {
    // A hidden tab gets no frames, and should carry on from where it was.
    show(now + Math.min((clock - (before ?? clock)) / 1000, 0.5) * speed.value);
    before = clock;
    if (now < end) request = requestAnimationFrame(advance);
    else pause();
  };
  request = requestAnimationFrame(advance);
  play.textContent = "Pause";
}

// Real time, unless the part in which the fleet moves would then be too quick or slow to watch.
const speeds = [0.001, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 1000];
const usual =
  data.eventful < 4
    ? speeds.filter((factor) => data.eventful / factor >= 3).pop() ?? speeds[0]
    : speeds.find((factor) => factor >= 1 && data.eventful / factor <= 60) ?? speeds[speeds.length - 1];
for (const factor of speeds) speed.add(new Option(`${factor}× real time`, factor, false, factor === usual));

play.addEventListener("click", () => (request === null ? resume() : pause()));
scrub.addEventListener("input", () => {
  pause();
  show(Number(scrub.value));
});
view.addEventListener("change", () => {
  drawScene();
  show(now);
});
for (const button of document.querySelectorAll("button[data-time]")) {
  button.addEventListener("click", () => {
    pause();
    show(Number(button.dataset.time) || 0);
    stage.scrollIntoView({ block: "nearest" });
  });
}
// The page holds each SVG once, for its image and its link.
for (const link of document.querySelectorAll("a.svg")) {
  link.href = link.closest("figure").querySelector("img").src;
}

const number = (value) => value.toLocaleString("en");
if (count < data.size || data.links.length < data.allLinks) {
  byId("shown").textContent =
    `Shown: ${number(count)} of ${number(data.size)} robots, ` +
    `and ${number(data.links.length)} of ${number(data.allLinks)} links.`;
}
view.hidden = dimensions < 3;
play.disabled = scrub.disabled = end <= 0;
scrub.max = end;
drawScene();
show(0);
