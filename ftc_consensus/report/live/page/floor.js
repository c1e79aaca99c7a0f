// The floor: the stage of stage.js, what is drawn over it, and the gestures that move the view.

const TRAIL = { points: 150, spacing: 0.02 }; // m
const TAP = 8; // px that a pointer may move, and still tap
const FINGER = 18; // px from a robot's centre, within which a tap is meant for it
const WIDEST = 100; // times that the view may be zoomed, either way
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Floor {
  // It calls `on.robot` or `on.point` for a tap, `on.arrow` with a step in metres, and `on.change`.
  constructor(on) {
    Object.assign(this, { on, svg: byId("stage"), pointers: new Map() });
    this.listen();
    new ResizeObserver(() => this.invalidate()).observe(byId("floor"));
  }

  setUp(layout) {
    Object.assign(this, { layout, low: [...layout.low], high: [...layout.high], robots: [] });
    this.trails = layout.names.map(() => []);
    this.fit();
  }

  fit() {
    Object.assign(this, { zoom: 1, pan: [0, 0] });
    this.invalidate();
  }

  invalidate() {
    this.isDrawn = false;
    this.on.change();
  }

  // `chosen` is a robot's index or null. `draft` has the `points` of an order, and any `preview`.
  show({ robots, links, goal, path }, chosen, draft) {
    this.robots = robots;
    this.keepInView(robots.map(({ position }) => position));
    if (!this.isDrawn) this.draw();
    const drawn = robots.map((robot, k) => ({
      ...robot,
      level: [robot.level, !robot.heard && "silent", robot.leftOut && "out", k === chosen && "chosen"].filter(Boolean).join(" "),
      target: path.length ? null : robot.target, // on a way it is heard too seldom to keep up
      trail: extended(this.trails[k], robot.position),
    }));
    this.stage.show(drawn, links);
    this.overlay.replaceChildren();
    if (this.stage.lanes) return this.drawDraft({ ...draft, points: [] });
    this.line("goal", path);
    this.disc("goal", goal ?? path[path.length - 1], 10);
    robots.forEach(({ position, occupancy, stoppedBy, heard, leftOut }, robot) => {
      if (occupancy && (robot === chosen || !(heard || leftOut))) this.disc("occupancy", position, this.stage.scale * occupancy);
      for (const point of stoppedBy) this.disc("scanned", point, robot === chosen ? 4.5 : 2.5);
    });
    this.drawDraft(draft);
  }

  draw() {
    const { clientWidth, clientHeight } = byId("floor");
    const viewed = (ends) => ends.map((end, axis) => {
      const middle = (this.low[axis] + this.high[axis]) / 2;
      return middle + (this.pan[axis] ?? 0) + (end - middle) / this.zoom;
    });
    const fleet = { ...this.layout, low: viewed(this.low), high: viewed(this.high) };
    this.stage = new Stage(this.svg, fleet, [Math.max(clientWidth, 100), Math.max(clientHeight, 100)]);
    this.overlay = add(this.stage.floor, "g");
    this.isDrawn = true;
  }

  drawDraft({ points, preview }) {
    const group = add(this.overlay, "g", { class: preview?.refusal ? "draft refused" : "draft" });
    this.line("way", preview?.way.length && !this.stage.lanes ? preview.way : points, group);
    for (const point of points) this.disc("point", point, 3, group);
    preview?.places.forEach((spot, robot) => {
      if (!points.length || !preview.way.length) this.line("drive", [this.robots[robot].position, spot], group, robot);
      this.disc("place", spot, this.stage.robots[robot].r, group, robot);
    });
  }

  line(kind, points, parent = this.overlay, robot = 0) {
    const pixels = points.map((point) => this.stage.pixel(point, robot)).filter(isKnown);
    if (pixels.length > 1) add(parent, "polyline", { class: kind, points: pixels.join(" ") });
  }

  disc(kind, point, r, parent = this.overlay, robot = 0) {
    const [cx, cy] = this.stage.pixel(point, robot);
    if (isKnown([cx, cy])) add(parent, "circle", { class: kind, cx, cy, r });
  }

  // The view only grows, and by a good step, so that the floor seldom moves under the pointer.
  // Once the operator has moved it, it is theirs.
  keepInView(points) {
    if (this.zoom !== 1 || this.pan.some(Boolean)) return;
    for (const point of points.filter(isKnown)) {
      point.forEach((value, axis) => {
        const margin = 0.2 * (this.high[axis] - this.low[axis]);
        if (value < this.low[axis]) [this.low[axis], this.isDrawn] = [value - margin, false];
        if (value > this.high[axis]) [this.high[axis], this.isDrawn] = [value + margin, false];
      });
    }
  }

  // Zooms by `factor`, and carries what was under the pixel `from` to the pixel `to`.
  move(factor, from, to = from) {
    if (!this.stage) return;
    if (!this.isDrawn) this.draw();
    const { left, top, width, height } = this.svg.getBoundingClientRect();
    const fromMiddle = ([x, y]) => [x - left - width / 2, top + height / 2 - y];
    const [before, after] = from ? [fromMiddle(from), fromMiddle(to)] : [[0, 0], [0, 0]];
    const zoom = Math.min(Math.max(this.zoom * factor, 1 / WIDEST), WIDEST);
    const [scale, newScale] = [this.stage.scale, (this.stage.scale * zoom) / this.zoom];
    this.pan = this.pan.map((metres, axis) => metres + before[axis] / scale - after[axis] / newScale);
    this.zoom = zoom;
    this.invalidate();
  }

  listen() {
    const { svg, pointers } = this;
    svg.addEventListener("pointerdown", (event) => {
      svg.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.clientX, event.clientY]);
      this.isTap = pointers.size === 1 && event.button === 0;
    });
    svg.addEventListener("pointermove", (event) => pointers.has(event.pointerId) && this.drag(event));
    svg.addEventListener("pointerup", (event) => pointers.delete(event.pointerId) && this.isTap && this.tap(event));
    svg.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    svg.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.move(Math.exp(-pixels / 400), [event.clientX, event.clientY]);
    }, { passive: false });
    svg.addEventListener("keydown", (event) => this.press(event));
    byId("closer").addEventListener("click", () => this.move(1.4));
    byId("farther").addEventListener("click", () => this.move(1 / 1.4));
    byId("fit").addEventListener("click", () => this.fit());
  }

  drag({ pointerId, clientX, clientY }) {
    const [x, y] = this.pointers.get(pointerId);
    if (this.isTap && Math.hypot(clientX - x, clientY - y) < TAP) return;
    this.isTap = false;
    const before = grip(this.pointers);
    this.pointers.set(pointerId, [clientX, clientY]);
    const after = grip(this.pointers);
    this.move(before.span && after.span ? after.span / before.span : 1, before.middle, after.middle);
  }

  tap(event) {
    if (!this.stage) return;
    const { left, top } = this.svg.getBoundingClientRect();
    const gaps = this.robots.map(({ position }, robot) => {
      const [x, y] = this.stage.pixel(position, robot);
      const gap = Math.hypot(event.clientX - left - x, event.clientY - top - y);
      return gap < Math.max(FINGER, this.stage.robots[robot].r) ? gap : Infinity;
    });
    const nearest = Math.min(...gaps);
    if (nearest < Infinity) this.on.robot(gaps.indexOf(nearest));
    else this.on.point(this.stage.pointAt(event));
  }

  press(event) {
    const [arrow, factor] = [ARROWS[event.key], { "+": 1.4, "=": 1.4, "-": 1 / 1.4 }[event.key]];
    if (!(arrow || factor) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (factor) this.move(factor);
    else if (event.shiftKey) this.move(1, [0, 0], [-40 * arrow[0], 40 * arrow[1]]);
    else this.on.arrow(arrow.map((sign) => 0.1 * sign));
  }
}

// Where the first two fingers are, and how far apart.
function grip(pointers) {
  const [one, other = one] = pointers.values();
  return { middle: one.map((value, k) => (value + other[k]) / 2), span: Math.hypot(one[0] - other[0], one[1] - other[1]) };
}

function extended(trail, point) {
  const last = trail[trail.length - 1];
  if (point && !(last && Math.hypot(...point.map((value, k) => value - last[k])) < TRAIL.spacing)) {
    if (trail.push(point) > TRAIL.points) trail.shift();
  }
  return trail;
}
