#!/bin/sh
# Prints a page's first code block in LANGUAGE that contains TEXT, and fails if there is none.
# usage: code-block.sh PAGE LANGUAGE TEXT
block=$(awk -v opening="\`\`\`$2" -v text="$3" '
    inside && $0 == "```" { if (index(block, text)) { printf "%s", block; exit } inside = 0 }
    inside { block = block $0 "\n" }
    $0 == opening { inside = 1; block = "" }' "$1")
[ -n "$block" ] || { echo "$1 has no $2 block with $3" >&2; exit 1; }
printf '%s\n' "$block"
