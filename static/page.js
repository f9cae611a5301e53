// Small conveniences. Every page works without them.
"use strict";

function isDark() {
  const chosen = document.documentElement.dataset.theme;
  return chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
}

function goToLine(editor, line) {
  const lines = editor.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  editor.focus();
  editor.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  editor.scrollTop = (editor.scrollHeight * (line - 4)) / lines.length;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const numeric = heading.classList.contains("num");
  const ascending = heading.ariaSort ? heading.ariaSort === "descending" : !numeric;
  const key = (row) => (numeric ? Number(row.cells[heading.cellIndex].dataset.order ?? -1e300) : row.cells[heading.cellIndex].textContent);
  const compare = (a, b) => (numeric ? key(a) - key(b) : key(a).localeCompare(key(b), undefined, { numeric: true }));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.ariaSort = ascending ? "ascending" : "descending";
  body.append(...[...body.rows].sort((a, b) => compare(a, b) * (ascending ? 1 : -1)));
}

function suggestionsFor(input) {
  if (input.dataset.suggest === "securities") return `${document.body.dataset.suggestions}?${new URLSearchParams({ q: input.value })}`;
  const page = new URL(input.form.getAttribute("action") ?? "", location.href).pathname;
  return `${page}?${new URLSearchParams({ suggest: input.name, typed: input.value })}`;
}

function suggest(input) {
  const list = Object.assign(document.createElement("datalist"), { id: `${input.id}-suggestions` });
  input.after(list);
  input.setAttribute("list", list.id);
  let timer;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const asked = suggestionsFor(input);
      const reply = await fetch(asked).catch(() => null);
      const found = reply?.ok && (await reply.json())[input.dataset.suggest];
      if (found && asked === suggestionsFor(input)) list.replaceChildren(...found.map((one) => new Option(one.label, one.id)));
    }, 200);
  });
  if (input.dataset.suggest === "choices") takeNames(input, list);
}

// The form takes a slug. A whole name will do too, or words that only one choice has.
function takeNames(input, list) {
  input.addEventListener("keyup", (event) => event.stopPropagation()); // half a name filters nothing
  input.addEventListener("change", () => {
    const typed = input.value.trim().toLowerCase();
    const choices = [...list.options];
    if (!typed || choices.some((one) => one.value === input.value)) return;
    const named = choices.filter((one) => one.text.toLowerCase() === typed);
    const meant = named.length ? named : choices.filter((one) => typed.split(/\s+/).every((word) => one.text.toLowerCase().includes(word)));
    if (meant.length === 1 && (named.length || choices.length === 1)) input.value = meant[0].value;
  });
}

// A line may break after any hyphen, and no style can forbid that for dates alone.
function keepDatesWhole(content) {
  const date = /(\b\d{4}-\d\d-\d\d\b)/;
  const walker = document.createTreeWalker(content, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) if (date.test(walker.currentNode.data)) texts.push(walker.currentNode);
  for (const text of texts.filter((one) => !one.parentElement.closest("pre, textarea, script, option, svg, .chart, .day, td.date, td.time"))) {
    const whole = document.createElement("span"); // still one item, where its parent is a flex box
    whole.append(...text.data.split(date).map((part, at) => (at % 2 ? Object.assign(document.createElement("span"), { className: "day", textContent: part }) : part)));
    text.replaceWith(whole);
  }
}

htmx.onLoad((content) => {
  keepDatesWhole(content);
  content.querySelectorAll("[data-suggest]").forEach(suggest);
  for (const heading of content.querySelectorAll("[data-sortable] thead th")) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: heading.textContent });
    button.addEventListener("click", () => sortBy(heading));
    heading.replaceChildren(button);
  }
});

// On a phone the tabs scroll, and the current one may lie beyond the edge.
for (const tab of document.querySelectorAll(".tabs [aria-current]")) {
  tab.parentElement.scrollLeft = tab.offsetLeft - (tab.parentElement.clientWidth - tab.clientWidth) / 2;
}

// A side panel that is taller than the window moves with the page until its end is in view, and then stays.
// It stops sooner rather than show a voter only some of the choices.
for (const panel of document.querySelectorAll(".beside > aside")) {
  const top = (element) => element.getBoundingClientRect().top;
  const first = panel.querySelector(".vote button");
  const place = () => {
    const least = first ? document.querySelector(".topbar").offsetHeight + 8 - (top(first) - top(panel)) : -Infinity;
    panel.style.setProperty("--room", `${Math.max(innerHeight - panel.offsetHeight, least)}px`);
  };
  new ResizeObserver(place).observe(panel);
  addEventListener("resize", place);
}

document.addEventListener("click", ({ target }) => {
  if (target.matches(".menu-button")) {
    target.ariaExpanded = document.getElementById("menu").classList.toggle("open");
  } else if (target.matches("[data-theme-switch]")) {
    document.documentElement.dataset.theme = localStorage.theme = isDark() ? "light" : "dark";
    document.dispatchEvent(new Event("themechange"));
  } else if (target.matches("[data-line]")) {
    goToLine(document.querySelector(".editor"), Number(target.dataset.line));
  }
});

// A preview no longer describes a form that has been edited, so it goes, and its Save button with it.
document.addEventListener("input", ({ target }) => target.form?.querySelector("[data-stale-on-edit]")?.remove());

// A double click would post a comment or an action twice, or answer a vote with its own refusal.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy) event.preventDefault();
  form.ariaBusy = true;
  setTimeout(() => form.removeAttribute("aria-busy"), 5000);
});

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    document.querySelector(".search input")?.focus();
  }
});
