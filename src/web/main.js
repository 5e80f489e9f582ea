// Joins the parts of the workbench. A panel is a `[data-panel]` section with a link in the `nav`.

import { startBuilder } from "./builder.js";
import { startCalibration } from "./calibration.js";
import { find } from "./dom.js";
import { startFieldPanels } from "./field.js";
import { startLogsPanel } from "./logs.js";
import { openFiles, openNetwork } from "./offsets.js";
import { startStreamPanel } from "./stream.js";
import { startStreetPanel } from "./street/panel.js";
import { takers } from "./upload.js";

function showPanel() {
  const links = [...document.querySelectorAll("header nav a")];
  const chosen = links.find((link) => link.getAttribute("href") === location.hash) ?? links[0];
  for (const link of links) {
    link.ariaCurrent = link === chosen ? "page" : null;
    find(`[data-panel="${link.getAttribute("href")?.slice(1)}"]`, HTMLElement).hidden = link !== chosen;
  }
}

for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type !== "drop") return;
    if (location.hash === "#calibration") location.hash = "survey";
    (takers.get(location.hash.slice(1) || "street") ?? openFiles)([...event.dataTransfer.files]);
  });
}
for (const type of ["click", "keydown"]) {
  addEventListener(type, (event) => {
    const isEscape = event instanceof KeyboardEvent && event.key === "Escape";
    const isLeft = (/** @type {Element} */ menu) => isEscape || (type === "click" && !event.composedPath().includes(menu));
    [...document.querySelectorAll(".menu[open]")].filter(isLeft).forEach((menu) => menu.removeAttribute("open"));
  });
}
addEventListener("hashchange", showPanel);

showPanel();
takers.set("offsets", openFiles);
startStreetPanel();
startLogsPanel();
startCalibration();
startFieldPanels();
startStreamPanel();
startBuilder((network) => openNetwork("My corridor", network, "Press Optimise. To change the street, go back to its table."));
