// Keeps a page with `data-refresh` live. While woolwatch does not answer, its old values are hidden.
const EVERY_MS = 2000;
const PATIENCE_MS = 6000;

async function refresh() {
  const shown = document.querySelector("main[data-refresh]");
  if (!shown) return;
  let fresh = null;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.status === 401) return location.reload();
    if (answer.ok) fresh = new DOMParser().parseFromString(await answer.text(), "text/html").querySelector("main");
  } catch {
    // No answer: handled below, like a wrong one.
  }
  document.getElementById("lost").hidden = Boolean(fresh);
  shown.hidden = !fresh;
  if (fresh) {
    const focused = shown.contains(document.activeElement) && document.activeElement.getAttribute("href");
    shown.replaceWith(fresh);
    [...fresh.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus({ preventScroll: true });
  }
  setTimeout(refresh, EVERY_MS);
}

setTimeout(refresh, EVERY_MS);
document.addEventListener("click", (event) => event.target.matches("[data-print]") && window.print());
