// Filters and sorts the table of events.py.
"use strict";

if (byId("events")) {
  const body = byId("events").querySelector("tbody");
  const events = [...body.rows].map((row) => ({
    row,
    time: Number(row.querySelector("button").dataset.time),
    robot: row.cells[1].textContent,
    rank: { error: 0, ok: 2 }[row.className] ?? 1,
    text: row.cells[3].textContent.toLowerCase(),
  }));

  const filter = () => {
    const [level, robot, words, order] = ["level", "robot", "words", "order"].map((id) => byId(id).value);
    const shown = events.filter(
      (event) => event.rank <= level && (!robot || event.robot === robot) && event.text.includes(words.toLowerCase()),
    );
    if (order === "time") shown.sort((one, other) => one.time - other.time);
    body.replaceChildren();
    for (const { row } of shown) body.append(row);
    byId("matches").value = shown.length < events.length ? `${shown.length} of ${events.length}` : "";
  };
  byId("filters").addEventListener("input", filter);
}
