// The signals on the map, as buttons. They are one stop of the Tab key, and the arrow keys move among them.

import { byNumber, make } from "../dom.js";
import { ARROWS } from "./map-view.js";

/**
 * @import { Ground, Place } from "./map-geometry.js"
 * @typedef {{place: Place, button: HTMLButtonElement, rank: number, width: number}} Marker
 */

const SIZE_PX = 20;
const WIDE_PX = 34;

/**
 * The nearest of `places` in an arrow's direction, favouring those straight ahead.
 * @param {Place[]} places
 * @param {Place} from
 * @param {[number, number]} arrow
 */
function nextTo(places, from, [east, north]) {
  const cost = (/** @type {Place} */ { x, y }) => {
    const [ahead, aside] = [(x - from.x) * east + (y - from.y) * north, Math.abs((x - from.x) * north - (y - from.y) * east)];
    return ahead > aside / 4 ? ahead + 2 * aside : Infinity;
  };
  return places.filter((place) => cost(place) < Infinity).sort((a, b) => cost(a) - cost(b))[0];
}

/**
 * The signals by name, for a list.
 * @param {Ground} ground
 */
export function signalOptions({ signals }) {
  return signals.toSorted((a, b) => byNumber(a.name, b.name)).map(({ id, name }) => make("option", { value: id }, name));
}

/**
 * @param {ReturnType<typeof import("./map-view.js").createPane>} pane
 * @param {(place: Place) => void} onChoose
 */
export function createMarkers(pane, onChoose) {
  const layer = make("div", {});
  pane.overlay.append(layer);
  /** @type {Map<Place, Marker>} */
  let markers = new Map();
  /** @type {Place | undefined} */
  let tabStop;

  /** @param {Place | undefined} place */
  function moveTabStop(place) {
    tabStop = place;
    for (const marker of markers.values()) marker.button.tabIndex = marker.place === place ? 0 : -1;
  }

  /** @param {Place} place */
  function create(place) {
    const button = make("button", { type: "button", className: "map-marker", onclick: () => onChoose(place), onblur: pane.draw });
    button.dataset.junction = place.id;
    button.onfocus = () => {
      moveTabStop(place);
      if (button.matches(":focus-visible")) pane.reveal(place);
      pane.draw();
    };
    button.onkeydown = (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow || event.shiftKey || event.altKey) return;
      event.preventDefault();
      const next = nextTo([...markers.keys()], place, arrow);
      if (next) markers.get(next)?.button.focus({ preventScroll: true });
    };
    return { place, button, rank: -1, width: SIZE_PX };
  }

  return {
    /** @param {Place[]} places */
    reset(places) {
      markers = new Map(places.map((place) => [place, create(place)]));
      layer.replaceChildren(...[...markers.values()].map(({ button }) => button));
      moveTabStop(places[0]);
    },

    /** @type {(place: Place, grade: import("./map-grades.js").Grade | undefined, words: string, isChosen: boolean) => void} */
    dress(place, grade, words, isChosen) {
      const marker = markers.get(place);
      if (!marker) return;
      const [{ button }, text, label] = [marker, grade?.text ?? "–", `${place.name}: ${words}`];
      Object.assign(marker, { rank: grade?.rank ?? -1, width: text.length > 1 ? WIDE_PX : SIZE_PX });
      Object.assign(button, { textContent: text, ariaLabel: label, title: label, ariaCurrent: isChosen ? "true" : null });
      button.style.setProperty("--fill", grade?.colour ?? "#fff");
      button.style.setProperty("--text", grade?.ink ?? "#55616b");
      button.style.setProperty("--width", `${marker.width}px`);
      if (isChosen && tabStop !== place && !layer.contains(document.activeElement)) moveTabStop(place);
    },

    /** Makes this the marker that the Tab key reaches. */
    suggest: moveTabStop,
    focused: () => [...markers.values()].find(({ button }) => button === document.activeElement)?.place,
    focus: () => tabStop && markers.get(tabStop)?.button.focus({ preventScroll: true }),

    /**
     * Where markers would overlap, `first` and then the worst keep their size, and the rest become dots.
     * @type {(frame: import("./map-view.js").Frame, room: import("./map-labels.js").Room, first: Place[]) => Marker[]} Those at full size.
     */
    place(frame, room, first) {
      const urgency = (/** @type {Marker} */ { place, rank }) => (first.includes(place) ? 100 - first.indexOf(place) : rank);
      return [...markers.values()].sort((a, b) => urgency(b) - urgency(a)).filter(({ place, button, width }) => {
        const { x, y } = frame.toScreen(place);
        const isFull = room.claim({ x, y, width, height: SIZE_PX });
        button.classList.toggle("map-dot", !isFull);
        button.style.transform = `translate(${Math.round(x)}px, ${Math.round(y)}px) translate(-50%, -50%)`;
        return isFull;
      });
    },
  };
}
