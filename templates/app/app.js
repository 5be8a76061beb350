// The server makes all the HTML. This keeps it fresh, and sends the buttons and dropped files.
"use strict";

const EVERY = 1000; // milliseconds
const byId = (id) => document.getElementById(id);
const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));
const maker = byId("maker"), chooser = byId("chooser"), form = maker.querySelector("form");
let asked = 0, timer, isBusy = false;

async function refresh() {
  clearTimeout(timer);
  const turn = ++asked;
  const reply = await fetch(location.href).catch(() => null);
  const html = reply?.ok ? await reply.text().catch(() => "") : "";
  if (turn !== asked) return;
  byId("gone").hidden = Boolean(reply) && reply.status !== 403;
  if (html) swap(new DOMParser().parseFromString(html, "text/html"));
  timer = setTimeout(refresh, document.hidden ? 5 * EVERY : byId("cancel") ? EVERY / 2 : EVERY);
}

function swap(fresh) {
  const focused = document.activeElement;
  for (const part of fresh.querySelectorAll("[data-live]")) {
    if (shown.get(part.id) === part.innerHTML) continue;
    shown.set(part.id, part.innerHTML);
    const { scrollTop, scrollLeft } = byId(part.id).firstElementChild ?? {};
    byId(part.id).replaceChildren(...part.childNodes);
    if (part.id === "list") byId("list").firstElementChild.scrollTo(scrollLeft, scrollTop);
    if (part.id === "head") byId("spoken").textContent = byId("verdict")?.textContent ?? "";
    if (part.id === "problems") say("");
  }
  // The keyboard keeps its place. From Cancel, which goes when the run ends, it moves on to the result.
  if (!focused.isConnected) (byId(focused.id) ?? byId("pdf") ?? byId("run") ?? byId("main")).focus({ preventScroll: true });
}

function say(text, isError = false) {
  const line = byId(maker.open ? "refused" : "said");
  line.textContent = text ?? "";
  line.classList.toggle("error", isError);
}

async function post(address, body) {
  try {
    const reply = await fetch(address, { method: "POST", body });
    return { ok: reply.ok, ...(await reply.json()) };
  } catch {
    return { ok: false, say: "That did not work. Check that cbtool is still running, and try again." };
  }
}

// One action at a time, so that a double click makes one workbook.
async function act(action) {
  if (isBusy) return;
  isBusy = true;
  const reply = await action();
  isBusy = false;
  if (reply.go) {
    sessionStorage.setItem("reply", JSON.stringify(reply));
    location.assign(reply.go);
  } else {
    say(reply.say, !reply.ok);
    refresh();
  }
}

async function add(files) {
  const replies = [];
  for (const file of files) {
    replies.push(
      file.size > Number(chooser.dataset.most)
        ? { ok: false, say: `“${file.name}”: ${chooser.dataset.refusal}` }
        : await post(`${chooser.dataset.to}?name=${encodeURIComponent(file.name)}`, file),
    );
  }
  const go = replies.findLast((reply) => reply.go)?.go;
  return { go, ok: replies.every((reply) => reply.ok), say: replies.map((reply) => reply.say).join("\n") };
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button || button.getAttribute("aria-disabled")) return;
  if (button.dataset.post) act(() => post(button.dataset.post));
  if (button.dataset.show) byId(button.dataset.show).showModal();
  if ("close" in button.dataset) maker.close();
  if ("choose" in button.dataset) chooser.click();
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  act(() => post(form.action, new URLSearchParams(new FormData(form))));
});
const describe = () => (byId("example-summary").textContent = form.elements.example.selectedOptions[0].dataset.summary);
form.addEventListener("input", ({ target }) => {
  if (["example", "years"].includes(target.name)) form.elements.start.value = target.name;
  describe();
});

chooser.addEventListener("change", () => {
  const files = [...chooser.files];
  chooser.value = "";
  act(() => add(files));
});

function takeDrops(page) {
  page.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").hidden = false;
  });
  page.addEventListener("drop", (event) => {
    const files = [...event.dataTransfer.files];
    byId("drop").hidden = true;
    if (!files.length) return;
    event.preventDefault();
    act(() => add(files));
  });
}
takeDrops(document);
byId("drop").addEventListener("dragleave", () => (byId("drop").hidden = true));

// A report is as tall as its text, so that the page has one scroll bar.
function fit(frame) {
  const report = frame.contentDocument;
  if (!report?.body) return;
  takeDrops(report);
  report.addEventListener("click", (event) => {
    // A memo opened in the summary's place would stand under the summary's buttons.
    const link = event.target.closest("a[href$='.html']");
    if (!link) return;
    event.preventDefault();
    open(link.href, "_blank", "noopener");
  });
  const resize = () => (frame.style.height = `${Math.ceil(report.documentElement.getBoundingClientRect().height) + 2}px`);
  resize();
  new ResizeObserver(resize).observe(report.documentElement);
}
document.addEventListener("load", ({ target }) => target.tagName === "IFRAME" && fit(target), true);
document.querySelectorAll("iframe").forEach(fit);

const last = JSON.parse(sessionStorage.getItem("reply"));
sessionStorage.removeItem("reply");
if (last) {
  say(last.say, !last.ok);
  (byId("cancel") ?? byId("pdf") ?? byId("main")).focus({ preventScroll: true });
}
describe();
const current = document.querySelector("#list [aria-current]"); // scrollIntoView would move where Tab starts
current?.closest("ul").scrollTo(current.offsetLeft - 60, current.offsetTop - 120);
addEventListener("focus", refresh); // back from the spreadsheet program
document.addEventListener("visibilitychange", refresh);
timer = setTimeout(refresh, EVERY / 2);
