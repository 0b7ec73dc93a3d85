"""Building the book. Most of this needs the `book` extra.

- Running the notebooks: `project`, `parameters`, `execute` and `kernel`.
- Numbering: `markdown` finds things in a page, `numbering` the numbered ones, and `contents` gives
  them their numbers. `mentions` and `page_tables` write those into a page, and `authoring` into the
  author's files.
- The site: `stage` copies the book, `site` runs Jupyter Book on the copy, and `extension` adds our
  hooks to it. Those are in `pages`, `search`, `boxes` and the modules whose names end in `_page`.
- The lecture room: `storyboard` reads a page's slides, `decks` writes them, and `printing`
  makes PDFs.
- A course: `settings`, `students`, `handout`, `course` and `wheel`.
"""
