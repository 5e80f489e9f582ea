// A table that behaves as a spreadsheet does: arrow keys move, typing replaces, and a block can be pasted.

import { make } from "../dom.js";
import { readBlock } from "./grid-text.js";

/**
 * A cell's `column` is the key that its entries carry. One that is `locked` gives the reason.
 * An entry `isInRun` if it was pasted with others of its row, changed or not.
 * @typedef {{column: string, name: string, text: string, span?: number, kind?: "text" | "number" | "yes" | "figure", choices?: string[],
 *   locked?: string, hint?: string, className?: string}} Cell
 * @typedef {{key: string, label: string, cells: Cell[], className?: string}} Row
 * @typedef {{corner: string, columns: {label: string, title?: string, starts?: boolean}[], rows: Row[]}} Sheet
 * @typedef {{row: string, column: string, text: string, place: string, isInRun?: boolean}} Entry
 * @typedef {{row: Row, cell: Cell, y: number, x: number, control: HTMLElement}} Slot
 */

/** @type {Record<string, [number, number]>} */
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [1, 0] };

/** @param {HTMLElement} control */
function textOf(control) {
  if (control instanceof HTMLInputElement && control.type === "checkbox") return control.checked ? "yes" : "no";
  return control instanceof HTMLInputElement || control instanceof HTMLSelectElement ? control.value.trim() : (control.textContent ?? "");
}

/** @param {Slot} slot */
function fill({ cell, control }) {
  control.title = cell.locked ?? (cell.kind === "text" ? cell.text : "");
  if (control instanceof HTMLSelectElement) control.value = cell.text;
  else if (!(control instanceof HTMLInputElement)) Object.assign(control, { textContent: cell.text, className: cell.className ?? "" });
  else if (control.type === "checkbox") control.checked = cell.text === "yes";
  else {
    Object.assign(control, { readOnly: Boolean(cell.locked), placeholder: cell.hint ?? "" });
    if (control.value === cell.text) return;
    control.value = cell.text;
    if (control === document.activeElement) control.select();
  }
}

/** @type {(row: Row, cell: Cell) => HTMLElement} */
function controlFor(row, cell) {
  const common = { tabIndex: -1, ariaLabel: `${row.label}, ${cell.name}` };
  if (cell.kind === "figure") return make("span", { tabIndex: -1 });
  if (cell.choices) return make("select", common, ...cell.choices.map((choice) => make("option", {}, choice)));
  if (cell.kind === "yes") return make("input", { ...common, type: "checkbox" });
  return make("input", { ...common, size: 1, autocomplete: "off", spellcheck: false, inputMode: cell.kind === "text" ? "text" : "decimal" });
}

/**
 * @param {string} name
 * @param {{enter: (entries: Entry[]) => void, refuse: (message: string) => void}} handlers
 */
export function createGrid(name, { enter, refuse }) {
  const table = make("table", { className: "jn-grid", role: "grid", ariaLabel: name });
  /** @type {Slot[]} */
  let slots = [];
  /** @type {string[]} */
  let labels = [];
  let [shape, isEditing, column] = ["", false, 0];
  const slotOf = (/** @type {unknown} */ control) => slots.find((slot) => slot.control === control);
  /** @type {(y: number, x: number) => Slot | undefined} */
  const slotAt = (y, x) => slots.find((slot) => slot.y === y && slot.x <= x && x < slot.x + (slot.cell.span ?? 1));
  /** @type {(slot: Slot, text: string) => Entry} */
  const entryOf = ({ row, cell }, text) => ({ row: row.key, column: cell.column, text, place: `${row.label}, ${cell.name}` });

  /** @param {Slot | undefined} slot */
  function commit(slot) {
    isEditing = false;
    if (!slot || textOf(slot.control) === slot.cell.text) return;
    const entry = entryOf(slot, textOf(slot.control));
    fill(slot);
    if (slot.cell.locked) refuse(`${entry.place}: ${slot.cell.locked}`);
    else enter([entry]);
  }

  /** @type {(start: Slot, block: string[][]) => void} */
  function paste(start, block) {
    // A first row of headings says where each column goes, whatever the spreadsheet's order.
    const headings = block[0]?.map((text) => text.toUpperCase()) ?? [];
    const isHeaded = block.length > 1 && start.cell.kind !== "text" && headings.some((text) => /^\D/.test(text) && labels.includes(text));
    /** @type {Map<Slot, string>} */
    const texts = new Map();
    for (const [down, line] of block.slice(isHeaded ? 1 : 0).entries()) {
      for (const [across, text] of line.entries()) {
        const slot = slotAt(start.y + down, isHeaded ? labels.indexOf(headings[across] ?? "") : start.x + across);
        if (slot) texts.set(slot, texts.get(slot) || text);
        else if (!isHeaded && text) return refuse(`The pasted block, ${line.length} wide and ${block.length} high, runs off the table. Start further left or up, or copy fewer cells.`);
        else if (Number.parseFloat(text)) return refuse(`The table has no place for ${text} under “${headings[across]}”. Add that movement, or leave it out of the block.`);
      }
    }
    const changed = [...texts].filter(([{ cell }, text]) => text !== cell.text && cell.kind !== "figure" && (text || !cell.locked));
    const locked = changed.find(([{ cell }]) => cell.locked)?.[0];
    fill(start);
    if (locked) refuse(`${entryOf(locked, "").place}: ${locked.cell.locked} Nothing was pasted.`);
    else if (changed.length) enter(changed.map(([slot, text]) => ({ ...entryOf(slot, text), isInRun: [...texts.keys()].some((other) => other !== slot && other.y === slot.y) })));
  }

  table.addEventListener("change", ({ target }) => commit(slotOf(target)));
  table.addEventListener("input", () => (isEditing = true));
  table.addEventListener("dblclick", () => (isEditing = true));
  table.addEventListener("mousedown", (event) => {
    // The first click selects the whole cell, and a second one places the caret.
    if (!(event.target instanceof HTMLInputElement) || event.target.type !== "text" || event.target === document.activeElement) return;
    event.preventDefault();
    event.target.focus();
  });
  table.addEventListener("focusin", ({ target }) => {
    const slot = slotOf(target);
    if (!slot) return;
    for (const { control } of slots) control.tabIndex = control === target ? 0 : -1;
    if (slotAt(slot.y, column) !== slot) column = slot.x;
    if (target instanceof HTMLInputElement) target.select();
    isEditing = false;
  });
  table.addEventListener("keydown", (event) => {
    const [slot, step] = [slotOf(event.target), STEPS[event.key]];
    if (!slot || event.altKey || event.ctrlKey || event.metaKey || event.isComposing) return;
    const input = slot.control instanceof HTMLInputElement && slot.control.type === "text" ? slot.control : undefined;
    // As an event, so that the page around also learns that the typing has ended.
    const end = () => slot.control.dispatchEvent(new Event("change", { bubbles: true }));
    if (event.key === "Escape") {
      fill(slot);
      end();
    }
    if (event.key === "F2") {
      input?.setSelectionRange(input.value.length, input.value.length);
      isEditing = true;
    }
    if (!step) return;
    const [down, across] = step;
    const isAtEdge = across < 0 ? input?.selectionEnd === 0 : input?.selectionStart === input?.value.length;
    if (across && input && isEditing && !isAtEdge) return;
    event.preventDefault();
    end();
    const x = across ? slot.x + (across < 0 ? -1 : (slot.cell.span ?? 1)) : column;
    const next = slotAt(slot.y + (event.shiftKey && event.key === "Enter" ? -1 : down), x);
    if (next) column = x;
    next?.control.focus();
  });
  // A checkbox or a list has no paste event of its own.
  document.addEventListener("paste", (event) => {
    const [slot, text] = [slotOf(document.activeElement), event.clipboardData?.getData("text/plain")];
    if (!slot || !text || (isEditing && !/[\t\n]/.test(text))) return;
    event.preventDefault();
    paste(slot, readBlock(text));
  });

  /** @param {Sheet} sheet */
  function build({ corner, columns, rows }) {
    const [focused, entered] = [slotOf(document.activeElement), slots.find(({ control }) => control.tabIndex === 0)];
    const edge = (/** @type {number} */ x) => (columns[x]?.starts ? "jn-starts" : "");
    slots = [];
    const lines = rows.map((row, y) => {
      let x = 0;
      const cells = row.cells.map((cell) => {
        const slot = { row, cell, y, x, control: controlFor(row, cell) };
        slots.push(slot);
        x += cell.span ?? 1;
        return make("td", { colSpan: cell.span ?? 1, className: edge(slot.x) }, slot.control);
      });
      return make("tr", { className: row.className ?? "" }, make("th", { scope: "row" }, row.label), ...cells);
    });
    const heads = columns.map(({ label, title = "" }, x) => make("th", { scope: "col", title, className: edge(x) }, label));
    slots.forEach(fill);
    table.style.setProperty("--columns", String(columns.length));
    table.replaceChildren(make("thead", {}, make("tr", {}, make("th", { scope: "col" }, corner), ...heads)), make("tbody", {}, ...lines));
    const same = slots.find(({ row, cell }) => row.key === entered?.row.key && cell.column === entered.cell.column) ?? slots.find(({ cell }) => cell.kind !== "figure");
    if (same) same.control.tabIndex = 0;
    if (focused) same?.control.focus();
  }

  return {
    element: table,
    /**
     * Changes cells in place where it can, which keeps the focus and what is half typed.
     * @param {Sheet} sheet
     * @param {string} subject What the sheet is about. Nothing half typed survives a change of it.
     */
    show(sheet, subject) {
      const next = JSON.stringify([subject, sheet.columns, sheet.rows.map((row) => [row.label, row.cells.map((cell) => [cell.column, cell.kind, cell.span])])]);
      labels = sheet.columns.map(({ label }) => label.toUpperCase());
      if (next !== shape) {
        shape = next;
        slots.forEach(fill);
        return build(sheet);
      }
      const cells = sheet.rows.flatMap((row) => row.cells);
      for (const [at, slot] of slots.entries()) {
        const [old, cell = old] = [slot.cell, cells[at]];
        const isHalfTyped = slot.control === document.activeElement && textOf(slot.control) !== old.text;
        slot.cell = cell;
        // Writing every cell would lay out the whole table at each step of a drag.
        const isSame = cell.text === old.text && cell.hint === old.hint && cell.locked === old.locked && cell.className === old.className;
        if (!isHalfTyped && !isSame) fill(slot);
      }
    },
    /** @param {Entry} [entry] The one that was refused, if any. */
    mark(entry) {
      for (const { row, cell, control } of slots) control.ariaInvalid = row.key === entry?.row && cell.column === entry.column ? "true" : null;
    },
  };
}
