"use strict";
// The page is complete without this script, which only shows, hides and moves what is there.

const all = (root, selector) => [...root.querySelectorAll(selector)];
const STEP_MILLISECONDS = 1400;
const SMALLEST_READABLE = 0.68; // pixels to a unit of the drawing

function stepper(section) {
  const steps = all(section, "[data-stage]");
  const slider = section.querySelector("[type=range]");
  const button = (name) => section.querySelector(`[data-do=${name}]`);
  const last = steps.length - 1;
  const stepOf = { request: {}, code: {} };
  steps.forEach((step, number) => {
    for (const node of step.dataset.nodes.split(" ").filter(Boolean)) {
      stepOf[step.dataset.stage][node] = number;
    }
  });
  let now = last;
  let timer = null;

  function show(number) {
    slider.value = now = Math.max(0, Math.min(last, number));
    steps.forEach((step, each) => (step.hidden = each !== now));
    const waits = (stage, node) => now < (stepOf[stage][node] ?? last);
    for (const shape of all(section, ".node")) {
      const { node } = shape.dataset;
      shape.classList.toggle("acting", [stepOf.request[node], stepOf.code[node]].includes(now));
      shape.querySelector(".request")?.classList.toggle("waiting", waits("request", node));
      shape.querySelector(".gets")?.classList.toggle("waiting", waits("code", node));
    }
    for (const shape of all(section, ".link, .label")) {
      shape.classList.toggle("waiting", waits("code", shape.dataset.tail));
      shape.classList.toggle("asking", stepOf.request[shape.dataset.head] === now);
    }
    button("first").disabled = button("back").disabled = now === 0;
    button("last").disabled = button("next").disabled = now === last;
    if (now === last) pause();
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    button("play").textContent = "Play";
  }

  function go(number) {
    pause();
    show(number);
  }

  button("play").onclick = () => {
    if (timer) return pause();
    if (now === last) show(0);
    timer = setInterval(() => show(now + 1), STEP_MILLISECONDS);
    button("play").textContent = "Pause";
  };
  button("first").onclick = () => go(0);
  button("back").onclick = () => go(now - 1);
  button("next").onclick = () => go(now + 1);
  button("last").onclick = () => go(last);
  slider.oninput = () => go(Number(slider.value));
  show(last);
}

function follower(section) {
  const menu = section.querySelector("select");
  const used = all(section, ".link.used").map((link) => link.dataset);
  menu.onchange = () => {
    const chosen = menu.value;
    const feeding = new Set([chosen]);
    for (const node of feeding) {
      for (const link of used) if (link.head === node) feeding.add(link.tail);
    }
    for (const shape of all(section, ".node, .link, .label")) {
      const feeds = feeding.has(shape.dataset.node ?? shape.dataset.head) && !shape.matches(".idle");
      shape.classList.toggle("aside", chosen !== "" && !feeds);
      shape.classList.toggle("near", feeds);
    }
    const title = section.querySelector(`[data-node="${chosen}"] title`);
    section.querySelector(".followed").textContent = title?.textContent ?? "";
  };
  section.querySelector(".canvas").onclick = (event) => {
    const node = event.target.closest(".node")?.dataset.node ?? "";
    menu.value = node === menu.value ? "" : node;
    menu.onchange();
  };
  const idle = section.querySelector("[type=checkbox]");
  idle.onchange = () => section.classList.toggle("no-idle", !idle.checked);
}

function zoomer(section) {
  const svg = section.querySelector(".canvas svg");
  const view = svg.viewBox.baseVal;
  const whole = { x: 0, y: 0, width: view.width, height: view.height };
  const scale = () => Math.min(svg.clientWidth / view.width, svg.clientHeight / view.height);
  const judge = () => svg.classList.toggle("far", scale() < SMALLEST_READABLE);
  const middle = () => ({ x: view.x + view.width / 2, y: view.y + view.height / 2 });

  function zoom(factor, { x, y }) {
    const width = Math.min(whole.width, Math.max(120, view.width / factor));
    const share = width / view.width;
    view.x = x - (x - view.x) * share;
    view.y = y - (y - view.y) * share;
    view.width = width;
    view.height *= share;
    judge();
  }

  new ResizeObserver(() => {
    if (!svg.parentNode.clientWidth) return;
    const fitted = whole.height * Math.min(1.3, svg.parentNode.clientWidth / whole.width);
    requestAnimationFrame(() => {
      svg.style.height = `${Math.min(Math.max(fitted, 280), 1800)}px`;
      judge();
    });
    for (const name of all(svg, ".name")) {
      const room = name.previousElementSibling.width.baseVal.value - 8;
      name.style.setProperty("--grow", Math.min(1.8, room / name.getBBox().width));
    }
  }).observe(section.querySelector(".controls"));

  section.querySelector("[data-do=in]").onclick = () => zoom(1.5, middle());
  section.querySelector("[data-do=out]").onclick = () => zoom(1 / 1.5, middle());
  section.querySelector("[data-do=fit]").onclick = () => {
    Object.assign(view, whole);
    judge();
  };
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    const point = new DOMPoint(event.clientX, event.clientY);
    zoom(Math.exp(-event.deltaY / 300), point.matrixTransform(svg.getScreenCTM().inverse()));
  }, { passive: false });

  let from = null;
  let dragged = false;
  svg.onpointerdown = (event) => {
    from = { left: event.clientX, top: event.clientY, x: view.x, y: view.y };
    dragged = false;
  };
  svg.onpointermove = (event) => {
    if (!from || !event.buttons) return;
    const [right, down] = [event.clientX - from.left, event.clientY - from.top];
    dragged ||= Math.hypot(right, down) > 4;
    if (!dragged) return;
    svg.setPointerCapture(event.pointerId);
    view.x = from.x - right / scale();
    view.y = from.y - down / scale();
  };
  svg.onpointerup = () => (from = null);
  svg.onclick = (event) => dragged && event.stopPropagation();
}

function sorter(table) {
  const headings = all(table, "thead th");
  const words = new Intl.Collator("en", { numeric: true });
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const value = (row) => row.cells[column].textContent.replaceAll(",", "");
      const compare = (a, b) => a - b || words.compare(a, b);
      const rows = [...table.tBodies[0].rows].sort((a, b) => sign * compare(value(a), value(b)));
      table.tBodies[0].append(...rows);
    };
  });
}

for (const section of all(document, ".network")) {
  stepper(section);
  follower(section);
  zoomer(section);
}
all(document, ".sortable").forEach(sorter);

const tabs = all(document, "nav button");
for (const tab of tabs) {
  tab.onclick = () => {
    tabs.forEach((each) => each.setAttribute("aria-pressed", each === tab));
    all(document, "article").forEach((run, number) => (run.hidden = tabs[number] !== tab));
  };
}
tabs[0]?.click();

const dialog = document.querySelector("dialog");
for (const picture of all(document, ".enlarge")) {
  picture.onclick = () => {
    const parts = [picture.firstChild, picture.nextElementSibling];
    dialog.lastChild.replaceChildren(...parts.map((part) => part.cloneNode(true)));
    dialog.showModal();
  };
}
