// The profile model's figures for a street, asked for once.

import { post } from "../api.js";
import { make } from "../dom.js";

/** @import { Evaluation, Street } from "./project.js" */

/** @type {Map<Street, Promise<Evaluation>>} */
const asked = new Map();
const MOST_KEPT = 6;

/** @param {Street} street */
export function evaluated(street) {
  const answer = asked.get(street) ?? post("street/evaluate", street).then((response) => /** @type {Promise<Evaluation>} */ (response.json()));
  asked.delete(street);
  asked.set(street, answer);
  answer.catch(() => asked.delete(street));
  [...asked.keys()].slice(0, -MOST_KEPT).forEach((old) => asked.delete(old));
  return answer;
}

/** @param {string} level */
export const levelBadge = (level) => make("span", { className: `level level-${level}` }, level);
