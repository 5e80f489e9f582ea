// The forms that say how count sheets are read, and how a corridor is laid out from them.

import { filledIn, hint, make, tick } from "../dom.js";
import { redraw } from "./listing.js";
import { unitsOf } from "./units.js";

/** @typedef {Record<string, string>} Options */

/**
 * @param {Options} options
 * @param {(options: Options) => void} read
 */
export function readingForm(options, read) {
  /** @type {(label: string, name: string, placeholder: string) => Node} */
  const text = (label, name, placeholder) => make("label", {}, `${label} `, make("input", { name, placeholder, size: 11, value: options[name] ?? "" }));
  const meanings = [["", "as written"], ["from", "“North” is where traffic is from"], ["towards", "“North” is northbound"]];
  const directions = make("select", { name: "directions" }, ...meanings.map(([value, label = ""]) => make("option", { value, selected: value === options.directions }, label)));
  const form = make("form", { className: "toolbar page-bar" }, text("Hours", "hours", "07:00-09:00"), text("Date", "date", "the only one"),
    make("label", {}, "Directions ", directions), text("Skip sheets", "skip_sheets", "none"), make("button", { name: "read" }, "Read again"));
  form.onsubmit = (event) => {
    event.preventDefault();
    read(filledIn(form));
  };
  return form;
}

/**
 * @param {File[]} given
 * @param {Options} layout
 * @param {string} units
 * @param {(files: File[], layout: Options) => void} layOut
 */
export function layoutForm(given, layout, units, layOut) {
  const { length, metres } = unitsOf(units);
  let files = given;
  const order = make("ol", { className: "order" });
  const showOrder = () => redraw(order, ...files.map((file, place) => {
    const onclick = () => {
      files = files.toSpliced(place, 1).toSpliced(place === 0 ? files.length : place - 1, 0, file);
      showOrder();
    };
    return make("li", {}, `${file.name} `, make("button", { type: "button", className: "link", name: file.name, onclick }, place === 0 ? "Move to the end" : "Move up"));
  }));
  if (files.length > 1) showOrder();
  const spacing = make("input", { type: "number", min: "1", step: "any", required: true, valueAsNumber: Math.round(Number(layout.spacing_m ?? 300) / metres) });
  const choice = (/** @type {string} */ name) => ({ name, value: "true", checked: name in layout });
  const form = make("form", { className: "card" }, make("h2", {}, "The corridor"), order,
    make("div", { className: "toolbar" }, make("label", {}, `Spacing (${length}) `, spacing), tick("Reverse", choice("reverse")), tick("Left-hand traffic", choice("left_hand_traffic")),
      make("button", { name: "lay out" }, "Lay out again")),
    hint("Sheets run from west to east, or from south to north. Laying out again replaces this period's edits and plans."));
  form.onsubmit = (event) => {
    event.preventDefault();
    layOut(files, { ...filledIn(form), spacing_m: String(spacing.valueAsNumber * metres) });
  };
  return form;
}
