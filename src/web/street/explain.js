// Shows what went wrong in the user's words.

import { Refusal } from "../api.js";
import { make } from "../dom.js";
import { inUserWords } from "./names.js";

/** @import { Street } from "./project.js" */

/**
 * @param {HTMLElement} box
 * @param {Street | null | undefined} street
 * @param {unknown} error
 */
export function explain(box, street, error) {
  const lines = error instanceof Refusal ? error.faults.slice(0, 20).map((fault) => inUserWords(street, fault)) : [`That did not work: ${error}`];
  box.replaceChildren(...[...new Set(lines)].map((line) => make("p", {}, line)));
  box.hidden = false;
}

/**
 * @param {HTMLElement} box
 * @param {Street | null | undefined} street
 * @param {() => unknown} job
 */
export async function explaining(box, street, job) {
  box.hidden = true;
  try {
    await job();
  } catch (error) {
    explain(box, street, error);
  }
}
