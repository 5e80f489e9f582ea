// What the lists of a street's parts share.

import { make } from "../dom.js";
import { junctionName } from "./names.js";

/** @import { Street } from "./document.js" */

/**
 * SUMO's ids can fill a paragraph.
 * @param {string} name
 */
export const brief = (name, most = 52) => (name.length > most ? `${name.slice(0, most - 1)}…` : name).replace(/(\S{18})\S{3,}/g, "$1…");

/** @type {(street: Street, id: string, visit: (id: string) => void) => Node} */
export function junctionLink(street, id, visit) {
  const title = junctionName(street, id);
  return make("button", { className: "link", title, onclick: () => visit(id) }, brief(title));
}

/**
 * Replaces the content, and leaves the focus on the control with the same `name`.
 * @param {HTMLElement} host
 * @param {...(Node | string)} children
 */
export function redraw(host, ...children) {
  const name = host.contains(document.activeElement) && document.activeElement?.getAttribute("name");
  host.replaceChildren(...children);
  const control = name && host.querySelector(`[name="${CSS.escape(name)}"]`);
  if (control instanceof HTMLElement) control.focus({ preventScroll: true });
}
