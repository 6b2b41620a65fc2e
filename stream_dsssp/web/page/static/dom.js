// Building elements. Users' text reaches the page only through these functions, which never treat it as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function setText(id, text) {
  // Rewriting the same text would drop the user's selection, and have screen readers repeat it.
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// A click on it selects `subject`. If that is { ask } it asks a what-if instead, and if { send } it sends those events.
export function subjectButton(subject, className, ...children) {
  const button = element("button", className, ...children);
  button.dataset.subject = JSON.stringify(subject);
  return button;
}

// A line of a list: two cells, and perhaps two smaller ones beneath.
export function listRow(subject, title, reading, ...remarks) {
  const cells = [element("span", "clip", title), reading, ...remarks.map((remark) => element("small", "clip", remark))];
  for (const cell of cells) cell.title = cell.textContent;
  return element("li", "", subjectButton(subject, "row", ...cells));
}

// Keeps the rows that did not change, so that a refresh seldom swallows a click. The focus stays on the same subject.
export function updateList(list, rows, whenEmpty) {
  if (!rows.length && whenEmpty) rows = [element("li", "empty", whenEmpty)];
  const buttons = () => [...list.querySelectorAll("[data-subject]")];
  const focused = document.activeElement;
  const focusedAt = buttons().indexOf(focused);
  rows.forEach((row, place) => {
    const old = list.children[place];
    if (!old) list.append(row);
    else if (!old.isEqualNode(row)) old.replaceWith(row);
  });
  while (list.children.length > rows.length) list.lastChild.remove();
  if (focusedAt < 0 || focused.isConnected) return;
  const heirs = buttons();
  const heir = heirs.find(({ dataset }) => dataset.subject === focused.dataset.subject) ?? heirs[focusedAt] ?? heirs.at(-1);
  (heir ?? byId("canvas")).focus({ preventScroll: true });
}
