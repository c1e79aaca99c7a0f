// All that a robot or a file says goes into the page as textContent, never as markup.

export function write(element, text, kind) {
  // Writing the same text again would drop a selection, and make a screen reader repeat it.
  if (element.textContent !== text) element.textContent = text;
  if (kind !== undefined && element.className !== kind) element.className = kind;
}

export function fromTemplate(id) {
  return byId(id).content.firstElementChild.cloneNode(true);
}

export function listed(names) {
  return new Intl.ListFormat("en-GB").format(names);
}

// A point stays on one line.
export function pointText(point) {
  return `(${point.map((metres) => Number(metres.toFixed(2))).join(",\u00a0")})`;
}
