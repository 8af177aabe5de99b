"""Turns the plot of dataflows in an HTML report into an SVG file of its own."""

import re
import sys

TITLE = "DRAM traffic against memory size"
# It has its own background, so that it reads on light and on dark pages.
BACKGROUND = '<rect x="-12" y="-12" width="1064" height="474" rx="8" fill="#fff"/>'
FRAME = 'xmlns="http://www.w3.org/2000/svg" viewBox="-12 -12 1064 474"'
TEXT = "svg { font: 14px system-ui, sans-serif; }"


def main() -> None:
    page = sys.stdin.read()
    style = re.search(r"<style>(.*?)</style>", page, re.DOTALL)
    plot = re.search(f'<svg [^>]*aria-label="{TITLE}[^>]*>(.*?)</svg>', page, re.DOTALL)
    if not style or not plot:
        sys.exit(f"error: the report has no plot of {TITLE}")
    used = (":root", "svg", ".grid", ".muted", ".panel")
    rules = [line for line in style[1].splitlines() if line.startswith(used)]
    rules = [rule.replace("min-width: 760px; ", "") for rule in rules]
    print(f"<svg {FRAME}>", "<style>", *rules, TEXT, "</style>", sep="\n")
    print(f"{BACKGROUND}{plot[1]}</svg>")


if __name__ == "__main__":
    main()
