// Shows the service's time-space diagram, and lets its signals be dragged.

import { picture } from "./api.js";
import { find, showPicture } from "./dom.js";

/**
 * @import { Network } from "./api.js"
 * @import { Plan } from "./plan.js"
 */

const container = find("#diagram", HTMLElement);
const view = find("#view", HTMLSelectElement);

/**
 * @param {Network} network
 * @param {string} route
 */
export function drawRoute(network, route) {
  return picture("network/diagram", network, { ...(route && { route }), units: find("#units", HTMLSelectElement).value });
}

/**
 * @param {Plan} plan
 * @param {string} route
 */
export async function showDiagrams(plan, route) {
  const [before, after] = await Promise.all([view.value === "after" ? "" : drawRoute(plan.network, route), drawRoute(plan.current(), route)])
    .catch((error) => {
      container.replaceChildren();
      throw error;
    });
  if (before) showPicture(find("#before-diagram", HTMLElement), before);
  showPicture(container, after);
  find("#before-figure", HTMLElement).hidden = !before;
  find("#after-figure", HTMLElement).hidden = view.value === "before";
}

/**
 * @param {() => Plan | undefined} editablePlan
 * @param {(text: string) => void} say
 */
export function allowDragging(editablePlan, say) {
  container.onpointerdown = (start) => {
    const [plan, bar] = [editablePlan(), start.target];
    if (!plan || start.button !== 0 || !(bar instanceof SVGRectElement) || bar.dataset.signal === undefined) return;
    const id = bar.dataset.signal;
    if (plan.setting(id).fixed) return say(`${id} is locked. Unlock it in the table to move it.`);
    const scale = bar.getBoundingClientRect().width / bar.width.baseVal.value;
    const pixelsPerSecond = scale * Number(bar.ownerSVGElement?.dataset.pixelsPerSecond);
    const [from, step] = [plan.setting(id).offset_s, plan.network.step_s ?? 1];
    let [steps, hasMoved] = [0, false];
    // The picture is replaced as it follows, so its container holds the pointer.
    container.setPointerCapture(start.pointerId);
    container.onlostpointercapture = () => (container.onpointermove = null);
    container.onpointermove = ({ clientX }) => {
      const wanted = Math.round((clientX - start.clientX) / pixelsPerSecond / step);
      if (wanted === steps) return;
      if (!hasMoved) plan.checkpoint();
      [steps, hasMoved] = [wanted, true];
      plan.move([{ id, offset_s: from + steps * step }]);
    };
  };
}
