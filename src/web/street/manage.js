// The menu that names, adds and deletes a project's periods and plans.

import { fileButton, make } from "../dom.js";
import { freeName, shownStreet, withPlan } from "./project.js";
import { store } from "./store.js";

/** @import { Period } from "./project.js" */

/** @param {Period} period */
export function addPeriod(period) {
  const { project } = store;
  if (!project) return;
  const periods = [...project.periods, { ...period, name: freeName(period.name, project.periods) }];
  store.set("add a period", { ...project, periods, period: periods.length - 1 });
}

function deletePeriod() {
  const { project } = store;
  if (project) store.set("delete a period", { ...project, periods: project.periods.toSpliced(project.period, 1), period: 0 });
}

/**
 * @param {HTMLElement} host
 * @param {(files: File[]) => void} openAsPeriod
 */
export function createManage(host, openAsPeriod) {
  /** @param {(name: string) => void} rename */
  const nameField = (rename) => {
    const input = make("input", { maxLength: 80, onchange: () => (input.value.trim() ? rename(input.value.trim()) : show()) });
    return input;
  };
  const project = nameField((name) => store.project && store.set("rename the project", { ...store.project, name }));
  const period = nameField((name) => store.setPeriod("rename a period", (old) => ({ ...old, name })));
  const plan = nameField((name) => store.setPeriod("rename a plan", (old) => ({ ...old, plans: old.plans.map((each, place) => (place === old.plan ? { ...each, name } : each)) })));
  const button = (/** @type {string} */ label, /** @type {() => unknown} */ onclick) => make("button", { onclick }, label);
  const dropPeriod = button("Delete this period", deletePeriod);
  const dropPlan = button("Delete this plan", () => store.setPeriod("delete a plan", (old) => ({ ...old, plans: old.plans.toSpliced(old.plan, 1), plan: -1 })));
  host.append(
    make("label", {}, "Project name", project), make("hr", {}),
    make("label", {}, "Period name", period),
    button("Copy as a new period", () => store.period && addPeriod(store.period)), fileButton("New period from files…", openAsPeriod), dropPeriod, make("hr", {}),
    make("label", {}, "Plan name", plan),
    button("Copy as a new plan", () => store.setPeriod("copy a plan", (old) => withPlan(old, { name: "My plan", timings: shownStreet(old).controllers ?? [] }))), dropPlan);

  function show() {
    const chosen = store.period?.plans[store.period.plan];
    [project.value, period.value, plan.value] = [store.project?.name ?? "", store.period?.name ?? "", chosen?.name ?? "In force"];
    plan.disabled = dropPlan.disabled = !chosen;
    dropPeriod.disabled = store.project?.periods.length === 1;
  }
  store.addEventListener("change", show);
}
