// The mission, the robots and the log, and the tabs that choose between them on a small screen.

import { fromTemplate, pointText, write } from "./dom.js";

const seconds = (time) => `${time < 120 ? Math.round(time) : `${Math.floor(time / 60)} min ${Math.floor(time % 60)}`}\u00a0s`;

export function openPanel(name) {
  for (const tab of byId("tabs").children) {
    tab.setAttribute("aria-pressed", tab.dataset.panel === name);
    byId(`${tab.dataset.panel}-panel`).classList.toggle("open", tab.dataset.panel === name);
  }
}
for (const tab of byId("tabs").children) tab.addEventListener("click", () => openPanel(tab.dataset.panel));

// The mission

function timeText({ state, time, deadline }) {
  if (time === null) return deadline ? `Deadline ${deadline} s` : "";
  if (!deadline) return state === "done" ? `Took ${seconds(time)}` : `${seconds(time)} so far`;
  if (time > deadline) return `${seconds(Math.ceil(time - deadline))} past its deadline of ${deadline} s`;
  return state === "done" ? `Took ${seconds(time)} of its ${deadline} s` : `${seconds(deadline - time)} left of its ${deadline} s`;
}

export function showMission({ steps, isReplaced, run }) {
  const list = byId("steps");
  while (list.children.length > steps.length) list.lastChild.remove();
  while (list.children.length < steps.length) list.append(fromTemplate("step-row"));
  steps.forEach((step, index) => {
    const [row, { state, time, deadline }] = [list.children[index], step];
    const [title, figure, bar] = row.children;
    const isNewlyNow = state === "now" && !row.classList.contains("now");
    row.className = deadline && time > deadline ? `${state} late` : state;
    write(title, step.title.replace(/, (?=[-\d])/g, ",\u00a0"));
    write(figure, timeText(step));
    bar.hidden = !(state === "now" && deadline);
    if (!bar.hidden) bar.value = time / deadline;
    if (isNewlyNow) row.scrollIntoView({ block: "nearest" });
  });
  const state = steps.every((step) => step.state === "done") ? "done" : "now";
  const whole = run ? `In all: ${timeText({ ...run, state }).toLowerCase()}` : "";
  const replaced = "This order has replaced the mission. Start afresh runs that again.";
  write(byId("run"), isReplaced ? replaced : whole, run?.deadline && run.time > run.deadline ? "late" : "");
}

export function arrivalText({ toGo, run }) {
  if (toGo === null) return "";
  const isLate = run?.deadline && run.time + toGo > run.deadline;
  return `About ${seconds(Math.max(toGo, 1))}\n${isLate ? "to go: late" : "to go"}`;
}

// The robots

export class RobotList {
  // `onChoice` is given a robot's index, and `onRoster` the keys of a start.
  constructor({ names, colours }, onChoice, onRoster) {
    this.names = names;
    this.rows = names.map((name, robot) => {
      const row = fromTemplate("robot-row");
      row.querySelector("i").style.background = colours[robot % colours.length];
      write(row.querySelector("b"), name);
      row.querySelector(".choose").addEventListener("click", () => onChoice(robot));
      row.querySelector(".roster").addEventListener("click", () => onRoster({ [this.robots[robot].leftOut ? "takeBack" : "leaveOut"]: [name] }));
      return row;
    });
    byId("robots").replaceChildren(...this.rows);
  }

  show({ robots, unstopped }, chosen) {
    this.robots = robots;
    robots.forEach((said, index) => {
      const robot = unstopped.includes(this.names[index]) ? { ...said, level: "error", state: "May be driving" } : said;
      const [row, isChosen] = [this.rows[index], index === chosen];
      const part = (name) => row.querySelector(name);
      row.className = isChosen ? `${robot.level} chosen` : robot.level;
      row.style.order = { error: -2, warning: -1 }[robot.level] ?? 0; // those in trouble are in sight
      write(part(".state"), robot.state);
      write(part(".reason"), robot.level !== "ok" || isChosen ? robot.reason : "");
      part(".choose").setAttribute("aria-expanded", isChosen);
      part(".more").hidden = !isChosen;
      if (!isChosen) return;
      write(part(".advice"), robot.advice);
      write(part(".where"), whereText(robot));
      write(part(".roster"), robot.leftOut ? `Take ${this.names[index]} back…` : `Leave ${this.names[index]} out…`);
      if (this.shown !== chosen) row.scrollIntoView({ block: "nearest" });
    });
    this.shown = chosen;
  }
}

function whereText({ position, heading, heard, occupancy, stoppedBy }) {
  if (!position) return "Its position is not known.";
  const sentences = [`${heard ? "At" : "Last seen at"} ${pointText(position)}, facing ${Math.round((heading * 180) / Math.PI)}°.`];
  if (occupancy === null) sentences.push("It could be anywhere.");
  else if (occupancy) sentences.push(`Its body stays within the shaded circle, ${occupancy.toFixed(2)} m from there.`);
  if (stoppedBy.length) sentences.push(`Its lidar stops it for the red dots, near ${pointText(stoppedBy[stoppedBy.length >> 1])}.`);
  return sentences.join(" ");
}

// The log

const logged = new Set(); // a server sends its whole log again to a page that reconnects

export function log(level, text, time = Date.now() / 1000) {
  if (logged.has(`${time} ${text}`)) return;
  logged.add(`${time} ${text}`);
  const row = Object.assign(document.createElement("li"), { className: level });
  const clock = new Date(1000 * time).toLocaleTimeString("en-GB");
  row.append(Object.assign(document.createElement("time"), { textContent: clock }), text);
  byId("log").prepend(row);
}
