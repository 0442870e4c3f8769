function text = markdown_table(title, header, rows)
%MARKDOWN_TABLE A titled table from cell arrays of text.
cells = [header; repmat({'---'}, size(header)); rows];
text = sprintf('%s\n\n', title);
for k = 1:size(cells, 1)
    text = [text, sprintf('| %s |\n', strjoin(cells(k, :), ' | '))]; %#ok<AGROW>
end
text = [text, newline];
end
