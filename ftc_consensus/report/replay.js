// Plays the data of replay.py on the stage of stage.js.
"use strict";

const data = JSON.parse(byId("data").textContent);
const [svg, play, scrub, speed, view] = ["stage", "play", "scrub", "speed", "view"].map(byId);
const count = data.names.length;
const dimensions = data.low.length;
const end = data.t[data.t.length - 1];
const STAR = "M0,-11 3,-4 10,-6 6,0 10,6 3,4 0,11 -3,4 -10,6 -6,0 -10,-6 -3,-4Z";
const STILL = 0.002; // of the view in a second, below which a robot is shown to stand
const UNKNOWN = 0xffff;

function unpack(text) {
  const bytes = atob(text);
  return Float32Array.from({ length: bytes.length / 2 }, (_, k) => {
    const value = bytes.charCodeAt(2 * k) | (bytes.charCodeAt(2 * k + 1) << 8);
    return value === UNKNOWN ? NaN : value / (UNKNOWN - 1);
  });
}
const [positions, targets, headings] = [data.position, data.target, data.heading].map(unpack);

function pointOf(values, frame, robot) {
  const first = (frame * count + robot) * dimensions;
  return data.low.map((low, axis) => low + (data.high[axis] - low) * values[first + axis]);
}

let stage, paths, way, promised, unmapped, stars;
function drawScene() {
  const fleet = data.steps.length ? { ...data, promised: null } : data;
  stage = new Stage(svg, fleet, [svg.clientWidth, svg.clientHeight], view.value.split(",").map(Number));
  if (data.steps.length) {
    way = add(stage.floor, "polyline", { class: "way" });
    promised = add(stage.floor, "path", { class: "promised", d: "M-9,0H9M0,-9V9" });
  }
  unmapped = data.unmapped.map(({ centre, radius }) => {
    const [cx, cy] = stage.pixel(centre, 0);
    const disc = add(stage.floor, "circle", { class: "unmapped", cx, cy, r: stage.scale * radius });
    add(disc, "title", {}, "an obstacle that is on no map");
    return disc;
  });
  stars = data.contacts.map(({ point, robot, text }) => {
    const star = add(add(svg, "g"), "path", { class: "contact", d: STAR });
    add(star, "title", {}, text);
    place(star, stage.pixel(point, data.names.indexOf(robot)));
    return star.parentNode;
  });
  const frames = stage.few ? data.t : [];
  paths = data.names.map((_, robot) => frames.map((_, frame) => pointOf(positions, frame, robot)));
}

// Shows the step that is in force, and returns its links.
function showStep() {
  const index = data.steps.filter((step) => step.began <= now).length - 1;
  const step = data.steps[index];
  const pixel = (point) => [stage.pixel(point, 0)[0], stage.lanes ? 14 : stage.pixel(point, 0)[1]];
  set(way, { points: (step?.way ?? []).map(pixel).join(" ") });
  place(promised, pixel(step?.promised));
  byId("step").textContent = step ? describe(step) : "";
  document.querySelectorAll("#steps tbody tr").forEach((row, k) => row.classList.toggle("now", k === index));
  return [data.links, ...data.linksWithout][step?.roster ?? 0];
}

function describe({ name, began, ended, deadline }) {
  if (ended !== null && now >= ended) return `${name}: done`;
  if (deadline === null) return name;
  const left = began + deadline - now;
  return `${name}: ${Math.abs(left).toFixed(1)} s ${left < 0 ? "past" : "to"} its deadline`;
}

// A run of whole robots records what each said. Of any other, only the motion is known.
function showStates(levels, isMoving) {
  const said = [];
  for (const [time, robot, text] of data.states) if (time <= now) said[robot] = text;
  rows.forEach((row, robot) => {
    const text = `${data.names[robot]} ${said[robot] ?? (isMoving(robot) ? "moving" : "standing")}`;
    Object.assign(row, { className: levels[robot] ?? "ok", textContent: text, title: text });
  });
}

// A contact's star stays once it has happened.
function showAlarms() {
  data.contacts.forEach(({ time }, k) => set(stars[k], { display: time <= now ? "inline" : "none" }));
  const contact = data.contacts.filter(({ time }) => time <= now).pop();
  const isStopped = data.stops.some(([from, to]) => from <= now && (now < to || to === end));
  const alarms = [contact && `${contact.text} at ${contact.time.toFixed(1)} s`, isStopped && "Stopped"];
  byId("alarm").textContent = alarms.filter(Boolean).join(" · ");
}

let now = 0;
function show(time) {
  now = Math.min(Math.max(time, 0), end);
  let frame = 0;
  while (data.t[frame + 1] <= now) frame++;
  const next = Math.min(frame + 1, data.t.length - 1);
  const part = next > frame ? Math.max(0, now - data.t[frame]) / (data.t[next] - data.t[frame]) : 0;
  const between = (values, robot) => {
    const [from, to] = [pointOf(values, frame, robot), pointOf(values, next, robot)];
    return from.map((value, k) => value + (part * (to[k] - value) || 0));
  };
  // A new step's targets are elsewhere at once, and do not slide there.
  const leap = data.steps.find(({ began }) => data.t[frame] <= began && began < data.t[next]);
  data.unmapped.forEach(({ from, to }, k) => {
    set(unmapped[k], { display: from <= now && now <= to ? "inline" : "none" });
  });
  const levels = [];
  for (const [robot, level, start, stop] of data.spells) {
    if (start <= now && (now < stop || stop === end) && levels[robot] !== "error") levels[robot] = level;
  }
  const robots = paths.map((path, robot) => {
    const [from, to] = [headings[frame * count + robot], headings[next * count + robot]];
    return {
      position: between(positions, robot),
      target: leap ? pointOf(targets, now < leap.began ? frame : next, robot) : between(targets, robot),
      heading: 2 * Math.PI * (from + part * (to - from - Math.round(to - from))),
      level: levels[robot] ?? "ok",
      trail: path.slice(0, frame + 1),
    };
  });
  stage.show(robots, data.steps.length ? showStep() : data.links);
  const before = Math.max(next - 5, 0);
  showStates(levels, (robot) => {
    const [from, to] = [pointOf(positions, before, robot), pointOf(positions, next, robot)];
    const share = Math.hypot(...to.map((value, k) => (value - from[k]) / (data.high[k] - data.low[k])));
    return share > STILL * (data.t[next] - data.t[before]);
  });
  showAlarms();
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
function redraw() {
  drawScene();
  show(now);
}
view.addEventListener("change", redraw);
addEventListener("resize", redraw);
for (const button of document.querySelectorAll("button[data-time]")) {
  button.addEventListener("click", () => {
    pause();
    show(Number(button.dataset.time) || 0);
    svg.scrollIntoView({ block: "nearest" });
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
byId("step").hidden = !data.steps.length;
view.hidden = dimensions < 3;
play.disabled = scrub.disabled = end <= 0;
scrub.max = end;
const marks = [...data.stops.map((span) => ["stop", ...span]), ...data.contacts.map(({ time }) => ["contact", time, time])];
for (const [kind, from, to] of marks) {
  const mark = byId("marks").appendChild(Object.assign(document.createElement("i"), { className: kind }));
  Object.assign(mark.style, { left: `${(100 * from) / end}%`, width: `${(100 * (to - from)) / end}%` });
}
const rows = data.names.map((_, robot) => {
  const row = byId("states").appendChild(document.createElement("li"));
  row.style.borderColor = data.colours[robot % data.colours.length];
  return row;
});
redraw();
