// Draws a fleet in an SVG element, for the report's replay and for the live page.
// On a line, each robot gets a lane. In space, `axes` says which two run across and up.
"use strict";

const byId = (id) => document.getElementById(id);
const isKnown = (point) => point?.every(Number.isFinite) ?? false;

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  element.textContent = text;
  return parent.appendChild(set(element, attributes));
}

// Moves an element to a pixel, or hides it while its place is unknown.
function place(element, pixel) {
  const shown = { transform: `translate(${pixel})`, display: "inline" };
  set(element, isKnown(pixel) ? shown : { display: "none" });
}

const overlap = (one, other) =>
  Math.abs(one.x - other.x) < one.halfWidth + other.halfWidth && Math.abs(one.y - other.y) < one.halfHeight + other.halfHeight;
const SIDES = [[0, -1], [1, 0], [0, 1], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];
const LONGEST_NAME = 16;

class Stage {
  // `fleet` has each robot's `names`, `radius` and `turns`, the `colours` to go round, the corners
  // `low` and `high` of what must be in view, any `room`, and any `promised` point.
  constructor(svg, fleet, [width, height], [across, up] = [0, 1]) {
    Object.assign(this, { svg, fleet, width, height, across, up });
    this.lanes = fleet.low.length === 1;
    this.few = fleet.names.length <= 36;
    this.middle = fleet.low.map((low, axis) => (low + fleet.high[axis]) / 2);
    const extent = (axis) => fleet.high[axis] - fleet.low[axis];
    this.scale = Math.min(width / extent(across), this.lanes ? Infinity : height / extent(up));

    set(svg, { viewBox: `0 0 ${width} ${height}` }).replaceChildren();
    this.drawGrid();
    this.floor = add(svg, "g");
    if (fleet.room) this.drawRoom(fleet.room);
    this.links = add(this.floor, "g");
    if (fleet.promised) {
      const [x, y] = this.pixel(fleet.promised, 0);
      const cross = add(this.floor, "path", { class: "promised", d: "M-9,0H9M0,-9V9" });
      place(cross, [x, this.lanes ? 14 : y]);
    }
    this.robots = fleet.names.map((name, robot) => this.drawRobot(name, robot));
  }

  drawRoom({ loops, closed }) {
    const corner = ([x, y]) => [this.pixelX(x).toFixed(2), this.pixelY(y).toFixed(2)];
    const d = loops.map((loop) => `M${loop.map(corner).join(" ")}Z`).join("");
    const outside = closed ? "M-1e5,-1e5H1e5V1e5H-1e5Z" : "";
    add(this.floor, "path", { class: "solid", d: d + outside });
    add(add(this.floor, "path", { class: "room", d }), "title", {}, "walls");
  }

  pixelX(metres) {
    return this.width / 2 + this.scale * (metres - this.middle[this.across]);
  }

  pixelY(metres) {
    return this.height / 2 - this.scale * (metres - this.middle[this.up]);
  }

  pixel(point, robot) {
    if (!point) return [NaN, NaN];
    const lane = 20 + ((this.height - 60) * (robot + 0.5)) / this.fleet.names.length;
    return [this.pixelX(point[this.across]), this.lanes ? lane : this.pixelY(point[this.up])];
  }

  // The point under a mouse event, across and up, in metres.
  pointAt({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [
      this.middle[this.across] + (x - this.width / 2) / this.scale,
      this.middle[this.up] - (y - this.height / 2) / this.scale,
    ];
  }

  colour(robot) {
    return this.fleet.colours[robot % this.fleet.colours.length];
  }

  drawGrid() {
    const { svg, scale, width, height, across, up } = this;
    const rough = 80 / scale;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.99 * rough);
    const ticks = (axis, pixels) => {
      const first = Math.ceil((this.middle[axis] - pixels / 2 / scale) / step);
      const length = Math.ceil(pixels / scale / step);
      return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(12)));
    };
    const label = (x, y, text, anchor) =>
      add(svg, "text", { class: "tick", x, y, "text-anchor": anchor }, text);
    for (const tick of ticks(across, width)) {
      const x = this.pixelX(tick);
      add(svg, "line", { class: "grid", x1: x, x2: x, y2: height - 20 });
      if (x > 25 && x < width - 65) label(x, height - 6, tick, "middle");
    }
    label(width - 6, height - 6, `${"xyz"[across]} (m)`, "end");
    if (this.lanes) return;
    for (const tick of ticks(up, height)) {
      const y = this.pixelY(tick);
      if (y > height - 20) continue;
      add(svg, "line", { class: "grid", y1: y, y2: y, x2: width });
      if (y > 36) label(6, y - 3, tick, "start");
    }
    label(6, 16, `${"xyz"[up]} (m)`, "start");
  }

  drawRobot(name, robot) {
    const { fleet, floor, few } = this;
    const colour = this.colour(robot);
    const r = Math.max(this.scale * fleet.radius[robot], few ? 6 : 2.5);
    const body = add(this.svg, "g");
    add(body, "title", {}, name);
    add(body, "circle", { class: "alarm", r: r + 5 });
    add(body, "circle", { class: "body", r, fill: colour, "fill-opacity": 0.75 });
    const turns = fleet.turns[robot] && this.up === 1 && !this.lanes;
    const nose = turns ? add(body, "line", { class: "heading", x2: r }) : null;
    const short = name.length > LONGEST_NAME ? `${name.slice(0, 5)}…${name.slice(6 - LONGEST_NAME)}` : name;
    const label = add(body, "text", { class: "name", display: "none" }, short);
    const arm = few ? 5 : 2;
    const d = `M${-arm},${-arm}L${arm},${arm}M${-arm},${arm}L${arm},${-arm}`;
    const cross = add(floor, "path", { class: "target", stroke: colour, d });
    const line = few ? add(floor, "polyline", { class: "trail", stroke: colour }) : null;
    return { body, nose, cross, line, label, r, side: SIDES[0] };
  }

  // Each name takes a side on which it covers no robot and no other name, or else is hidden.
  // Robots in trouble choose first, and in a crowd only they are named.
  placeNames(robots, pixels) {
    const known = [...robots.keys()].filter((robot) => isKnown(pixels[robot]));
    const taken = known.map((robot) => {
      const [[x, y], half] = [pixels[robot], 0.85 * this.robots[robot].r];
      return { x, y, halfWidth: half, halfHeight: half };
    });
    const isFine = (robot) => robots[robot].level === "ok";
    for (const robot of known.sort((one, other) => isFine(one) - isFine(other))) {
      const drawn = this.robots[robot];
      const [[x, y], reach] = [pixels[robot], drawn.r + (isFine(robot) ? 2 : 7)];
      const [halfWidth, halfHeight] = [4.3 * drawn.label.textContent.length + 1, 8];
      const boxOn = ([u, v]) => ({ x: x + u * (reach + halfWidth), y: y + v * (reach + halfHeight), halfWidth, halfHeight });
      const isInView = (box) => Math.abs(box.x - this.width / 2) + halfWidth < this.width / 2 && Math.abs(box.y - this.height / 2) + halfHeight < this.height / 2;
      const isFree = (box) => isInView(box) && !taken.some((other) => overlap(box, other));
      const side = (this.few || !isFine(robot)) && [drawn.side, ...SIDES].find((each) => isFree(boxOn(each)));
      set(drawn.label, { display: side ? "inline" : "none" });
      if (!side) continue;
      const box = boxOn((drawn.side = side));
      taken.push(box);
      set(drawn.label, { x: box.x - x, y: box.y - y });
    }
  }

  // Each robot has a `position`, a `target` and a `trail` of points in metres, a `heading` in
  // radians and a `level`. `links` are pairs of robots.
  show(robots, links) {
    const pixels = robots.map(({ position, target, heading, level, trail }, robot) => {
      const { body, nose, cross, line } = this.robots[robot];
      const pixel = this.pixel(position, robot);
      place(set(body, { class: `robot ${level}` }), pixel);
      place(cross, this.pixel(target, robot));
      if (nose) set(nose, { transform: `rotate(${(-180 * heading) / Math.PI || 0})` });
      if (line) {
        const passed = [...trail.map((point) => this.pixel(point, robot)), pixel];
        set(line, { points: passed.filter(isKnown).join(" ") });
      }
      return pixel;
    });
    this.placeNames(robots, pixels);
    const lines = this.links.children;
    while (lines.length > links.length) this.links.lastChild.remove();
    links.forEach(([a, b], k) => {
      const [x1, y1, x2, y2] = [...pixels[a], ...pixels[b]];
      const line = lines[k] ?? add(this.links, "line", { class: "link" });
      set(line, isKnown([x1, y1, x2, y2]) ? { x1, y1, x2, y2, display: "inline" } : { display: "none" });
    });
  }
}
