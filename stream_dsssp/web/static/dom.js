// Users' text reaches the page only through these, and only as text.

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

export function vertexButton(id, className, ...children) {
  const button = element("button", className, ...children);
  button.dataset.vertex = id;
  return button;
}

// Keeps the rows that did not change, so that a refresh does not swallow a click or the focus.
export function updateList(list, rows) {
  rows.forEach((row, place) => {
    const old = list.children[place];
    if (!old) list.append(row);
    else if (!old.isEqualNode(row)) old.replaceWith(row);
  });
  while (list.children.length > rows.length) list.lastChild.remove();
}
