// Runs a search, shows its best plan as it goes, and lets the user stop it.

import { follow } from "./api.js";
import { find, fixed } from "./dom.js";

/**
 * @import { Answer, Progress } from "./api.js"
 * @import { Plan } from "./plan.js"
 */

/**
 * Returns what to tell the user. The whole search is one step of undo.
 * @param {Plan} plan
 * @param {AbortSignal} stop
 * @param {(text: string) => void} say
 * @returns {Promise<string>}
 */
export async function search(plan, stop, say) {
  const bar = find("#progress", HTMLProgressElement);
  const choices = { objective: find("#objective", HTMLSelectElement).value, effort: find("#effort", HTMLSelectElement).value };
  let hasBegun = false;
  const show = (/** @type {Progress} */ progress) => {
    if (!hasBegun) plan.checkpoint();
    hasBegun = true;
    bar.value = progress.fraction_done;
    plan.move(progress.signals);
    say(`Searching. The best index so far is ${fixed(progress.performance_index, 1)}.`);
  };
  Object.assign(bar, { hidden: false, value: 0 });
  try {
    /** @type {Answer} */
    const answer = await follow("network/optimize", { ...plan.current(), search: { ...plan.network.search, ...choices } }, { signal: stop }, show);
    plan.searchWarnings = answer.warnings.filter(({ code }) => !["spillback", ...plan.before.warnings.map((known) => known.code)].includes(code));
    plan.move(answer.signals);
    const plans = fixed(answer.search?.evaluations ?? 0, 0);
    return answer.search?.stop_reason === "optimal" ? "Done. No plan of whole steps is better." : `Done. This is the best of ${plans} plans.`;
  } catch (error) {
    if (stop.aborted) return "Stopped. This is the best plan so far.";
    throw error;
  } finally {
    bar.hidden = true;
  }
}
