// Chooses what a page shows when build/printing.py prints it. The pages do not load this.
"use strict";

// The kind is "" for the page without its solutions, "-exercises" or "-solutions".
// It returns whether the page has anything of that kind.
function showForPrint(kind) {
  const article = document.querySelector("article");
  const all = (selector) => [...article.querySelectorAll(selector)];
  const show = (block, shows) => block.style.setProperty("display", shows ? "" : "none", "important");
  const exercises = all(".box.exercise");
  const solutions = all("details.worked, .cell.tag_solution, .cell.tag_worked");
  const blocks = all("section > :not(section, h1)");

  // A sheet has the sections that hold exercises, since their text may give an exercise its case.
  const sections = exercises.map((box) => box.parentElement);
  const onSheet = (block) => sections.includes(block.parentElement);
  const isSolution = (block) => solutions.some((solution) => solution.contains(block));
  for (const block of blocks) {
    const shows = (kind === "" || onSheet(block)) && (kind === "-solutions" || !isSolution(block));
    show(block, shows);
  }
  solutions.forEach((solution) => show(solution, kind === "-solutions"));

  // A link to a file on this disk would be of no use to anyone else.
  for (const link of all("a[href]")) {
    if (link.protocol === "file:" && !link.getAttribute("href").startsWith("#")) link.removeAttribute("href");
  }
  return kind === "" || (exercises.length > 0 && (kind === "-exercises" || solutions.length > 0));
}
