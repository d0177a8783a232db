/** @file Turning and zooming with a mouse, with fingers and with keys. */

const DEGREES_PER_PIXEL = 0.4;
const KEYS = {
  ArrowLeft: [-5, 0, 1],
  ArrowRight: [5, 0, 1],
  ArrowUp: [0, -5, 1],
  ArrowDown: [0, 5, 1],
  "+": [0, 0, 1.2],
  "=": [0, 0, 1.2],
  "-": [0, 0, 1 / 1.2],
};

/**
 * @param {HTMLElement} element
 * @param {(right: number, down: number, factor: number) => void} move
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
    if (before) move(0, 0, spread() / before);
    else
      move((event.clientX - last.clientX) * DEGREES_PER_PIXEL, (event.clientY - last.clientY) * DEGREES_PER_PIXEL, 1);
  });
  const release = (event) => pointers.delete(event.pointerId);
  element.addEventListener("pointerup", release);
  element.addEventListener("pointercancel", release);

  // Until the picture has been clicked, the wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
  function onWheel(event) {
    if (!event.ctrlKey && document.activeElement !== element) return;
    event.preventDefault();
    move(0, 0, Math.exp(-Math.max(-25, Math.min(25, event.deltaY)) / 150));
  }
  element.addEventListener("wheel", onWheel, { passive: false });
  element.addEventListener("keydown", (event) => {
    if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const [right, down, factor] = KEYS[event.key];
    move(right, down, factor);
  });
}
