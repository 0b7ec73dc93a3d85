// Starts a deck: its formulas, its keys, and the size of each slide's text. See build/decks.py.
"use strict";

(function () {
  const [LARGEST, SMALLEST] = [32, 12]; // pixels of text, on a slide of 1280 by 720

  const spills = (box) => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1;

  // The largest text that fits.
  function fit(slide) {
    const text = slide.querySelector(".words");
    for (let size = LARGEST; text && size >= SMALLEST; size--) {
      text.style.fontSize = `${size}px`;
      if (![text, ...text.querySelectorAll("div.math, pre, .table-scroll")].some(spills)) break;
    }
  }

  // The speaker's window has none of MathJax's styles, but a browser can draw MathML by itself.
  function typesetNotes() {
    for (const formula of document.querySelectorAll("aside.notes .math")) {
      const tex = formula.textContent.trim().slice(2, -2).replace(/\\tag\{.*?\}/, "");
      formula.innerHTML = MathJax.tex2mml(tex, { display: formula.matches("div") });
      formula.className = "";
    }
  }

  // A slider keeps the arrows. The keys that a clicker sends still turn the slides.
  function leaveExplorer(event) {
    if (!event.target.closest(".explorer") || !["PageUp", "PageDown", "Escape"].includes(event.key)) return;
    event.preventDefault();
    event.stopPropagation();
    event.target.blur();
    if (event.key === "PageUp") Reveal.prev();
    if (event.key === "PageDown") Reveal.next();
  }

  // Beside an explorer, the questions come one at a time.
  function stackQuestions() {
    for (const list of document.querySelectorAll(".face:has(.explorer) .words > ol:has(li + li)")) {
      list.classList.add("questions");
      [...list.children].forEach((question, k) => {
        question.classList.add("fragment", k ? "current-visible" : "fade-out");
        question.dataset.fragmentIndex = Math.max(k - 1, 0);
      });
    }
  }

  // What follows a pause waits for the next key.
  function holdBack() {
    for (const text of document.querySelectorAll(".face .words:has(> .pause)")) {
      let step = 0;
      for (const block of [...text.children]) {
        if (block.matches(".pause")) {
          step += 1;
          block.remove();
        } else if (step) {
          block.classList.add("fragment");
          block.dataset.fragmentIndex = step - 1;
        }
      }
    }
  }

  async function start() {
    stackQuestions();
    holdBack();
    typesetNotes();
    await Reveal.initialize({
      width: 1280,
      height: 720,
      margin: 0,
      maxScale: 4,
      center: false,
      display: "flex",
      hash: true,
      slideNumber: "c/t",
      transition: "none",
      controlsTutorial: false,
      scrollActivationWidth: null,
      keyboardCondition: (event) => !event.target.closest?.(".explorer"),
      plugins: [RevealNotes],
    });
    await MathJax.typesetPromise([...document.querySelectorAll(".slides .math")]);
    const refit = () => fit(Reveal.getCurrentSlide());
    Reveal.on("slidechanged", refit);
    document.fonts.addEventListener("loadingdone", refit);
    refit();
  }

  window.MathJax = {
    chtml: { matchFontHeight: false },
    startup: { typeset: false, pageReady: start },
  };
  document.addEventListener("keydown", leaveExplorer, true);
  document.querySelectorAll(".explorer").forEach((explorer) => (explorer.dataset.preventSwipe = ""));
})();
