function check_page(path)
%CHECK_PAGE Fail unless each example of a page of the manual prints what the page shows.
page = fileread(path);
examples = regexp(page, '```matlab\n([^`]*)```\n\n```text\n([^`]*)```', 'tokens');
assert(numel(examples), numel(strfind(page, '```matlab')));
assert(numel(examples) > 0);
for example = examples
    assert(output_of(example{1}{1}), example{1}{2});
end
end

function output = output_of(code)
output = evalc(code);
end
