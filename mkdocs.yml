# `make docs` builds the manual into build/site. Any warning, such as a broken link, fails the build.
site_name: hntt-hw
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            docstring_section_style: list
            filters: ["!^_", "!^elaborate$"]
nav:
  - Home: index.md
  - Tutorials: [tutorial.md, amaranth-tutorial.md, how-it-works.md]
  - Guides:
      - install.md
      - files.md
      - evidence.md
      - repair.md
      - live.md
      - raw.md
      - dng.md
      - camera.md
      - integration.md
      - simulation.md
      - boards.md
      - paper.md
      - development.md
  - Reference:
      - glossary.md
      - python.md
      - amaranth.md
      - reference.md
      - cores.md
      - video.md
      - media.md
      - format.md
      - repair-format.md
      - link.md
      - threat-model.md
      - verification.md
      - benchmark/README.md
      - benchmark/results.md
