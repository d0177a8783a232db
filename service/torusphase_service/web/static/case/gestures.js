/** @file Turning, sliding and zooming with a mouse, with fingers and with keys. Shift, or a second finger, slides. */

/**
 * @typedef {object} Gesture Its pairs are to the right and downwards.
 * @property {number[]} [turn] In degrees.
 * @property {number[]} [slide] In halves of the picture's shorter side.
 * @property {number} [factor] By which to magnify.
 */

const DEGREES_PER_PIXEL = 0.4;
const PER_KEY = { turn: 5, slide: 0.1, factor: 1.2 };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1, "=": 1, "-": -1 };

const times = (pair, factor) => pair.map((each) => each * factor);

/**
 * @param {HTMLElement} element
 * @param {(gesture: Gesture) => void} move
 */
export function handleGestures(element, move) {
  const pointers = new Map();
  const spread = () => {
    const [one, other] = pointers.values();
    return Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  });
  element.addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const before = pointers.size > 1 && spread();
    pointers.set(event.pointerId, event);
    const pixels = [event.clientX - last.clientX, event.clientY - last.clientY];
    const slide = times(pixels, 2 / Math.min(element.clientWidth, element.clientHeight) / pointers.size);
    if (before) move({ slide, factor: spread() / before });
    else move(event.shiftKey ? { slide } : { turn: times(pixels, DEGREES_PER_PIXEL) });
  });
  const release = (event) => pointers.delete(event.pointerId);
  element.addEventListener("pointerup", release);
  element.addEventListener("pointercancel", release);

  // Until the picture has been clicked, the wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
  function onWheel(event) {
    if (!event.ctrlKey && document.activeElement !== element) return;
    event.preventDefault();
    move({ factor: Math.exp(-Math.max(-25, Math.min(25, event.deltaY)) / 150) });
  }
  element.addEventListener("wheel", onWheel, { passive: false });
  element.addEventListener("keydown", (event) => {
    const [arrow, zoom, kind] = [ARROWS[event.key], ZOOMS[event.key], event.shiftKey ? "slide" : "turn"];
    if (!(arrow || zoom) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(arrow ? { [kind]: times(arrow, PER_KEY[kind]) } : { factor: PER_KEY.factor ** zoom });
  });
}
