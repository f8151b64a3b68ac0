-- Colours `// loophead:` comments. Marks drawn with each line work over both syntax and tree-sitter colours.
local M = {}

local namespace = vim.api.nvim_create_namespace('loophead.comments')
--- Above tree-sitter's colours and semantic tokens.
local PRIORITY = 150
--- How far above a line the start of its contract is looked for.
local LONGEST_CONTRACT = 40

for name, link in pairs({
  Directive = 'PreProc',
  Key = 'Identifier',
  Value = 'String',
  Clause = 'Keyword',
  Function = 'Function',
  Name = 'Identifier',
  Number = 'Number',
  Operator = 'Operator',
}) do
  vim.api.nvim_set_hl(0, 'Loophead' .. name, { link = link, default = true })
end

local function set_of(words)
  local set = {}
  for word in words:gmatch('%a+') do
    set[word] = true
  end
  return set
end

local CLAUSES = set_of('requires ensures invariant input reads writes allocates frees keeps stable let does when')
local FUNCTIONS = set_of('count bytes string strlen separate old all min max sizeof')

local function starts_clause(text)
  return CLAUSES[text:match('^%s*([%w_]*)')] == true
end

--- `line` up to the end of the comment, or to a remark that starts after `from`.
local function without_remark(line, from)
  for _, mark in ipairs({ '*/', '--', '//' }) do
    line = line:sub(1, (line:find(mark, from, true) or 0) - 1)
  end
  return line
end

local function add_settings(parts, line, from)
  for first, word, last in line:gmatch('()([%w_,=-]+)()') do
    local equals = word:find('=', 1, true)
    if first >= from and equals then
      table.insert(parts, { first, first + equals - 1, 'LoopheadKey' })
      table.insert(parts, { first + equals, last, 'LoopheadValue' })
    elseif first >= from and (word == 'ignore' or word == 'off') then
      -- What follows is a remark.
      return table.insert(parts, { first, last, 'LoopheadValue' })
    end
  end
end

local function group_of(word, before, after)
  if word:match('^%d') then
    return 'LoopheadNumber'
  elseif FUNCTIONS[word] and after:match('^%s*%(') then
    return 'LoopheadFunction'
  end
  local is_keyword = CLAUSES[word] and (before:match('^%s*$') or before:match('[;:]%s*$'))
  local is_result = word == 'result' and not before:match('[.>]$')
  local is_extent = (word == 'anything' or word == 'nothing') and before:match('writes%s+$')
  return (is_keyword or is_result or is_extent) and 'LoopheadClause' or 'LoopheadName'
end

local function add_contract(parts, line, from)
  local text = line:sub(from)
  for first, word, last in text:gmatch('()([%w_]+)()') do
    table.insert(parts, { from + first - 1, from + last - 1, group_of(word, text:sub(1, first - 1), text:sub(last)) })
  end
  for first, last in text:gmatch('()[-+*/%%<>=!&|^~?:.]+()') do
    table.insert(parts, { from + first - 1, from + last - 1, 'LoopheadOperator' })
  end
end

--- The coloured parts of a line, as `{ first byte, byte after the last, group }`, counted from 1.
--- With `continues`, the line goes on with a contract from above.
function M.parts(line, continues)
  local parts = {}
  if continues then
    local from = line:match('^%s*%*()%s') or line:match('^%s*//+()') or 1
    add_contract(parts, without_remark(line, from), from)
  end
  for start, after in line:gmatch('/[/*]%s*()loophead:()') do
    table.insert(parts, { start, after, 'LoopheadDirective' })
    local add = starts_clause(line:sub(after)) and add_contract or add_settings
    add(parts, without_remark(line, after), after)
  end
  return parts
end

--- Whether a `//` comment goes on with the `contract` of those above it.
local function goes_on(contract, line)
  local text = line:match('^%s*//+(.*)')
  if not text or text:match('^%s*loophead:') or not text:match('%S') then
    return false
  end
  local is_open = contract:match('[-+*/%%<>=!&|?:,]%s*$') or contract:gsub('%b()', ''):gsub('%b[]', ''):match('[([]')
  local is_indented_clause = starts_clause(text) and (text:match('^  ') or text:match('^\t'))
  return (is_open or is_indented_clause or text:match('^%s*&&') or text:match('^%s*||')) ~= nil
end

--- Whether the last of `lines` goes on with a contract that starts in one of the others.
function M.continues(lines)
  local contract, is_block, continues
  for _, line in ipairs(lines) do
    continues = contract ~= nil and (is_block or goes_on(contract, line))
    local opener, text = line:match('.*/([/*])%**%s*loophead:(.*)')
    if continues and is_block then
      contract = not line:find('*/', 1, true) and contract or nil
    elseif continues then
      contract = contract .. without_remark(line:match('//+(.*)'), 1)
    elseif text and not text:find('*/', 1, true) and (starts_clause(text) or (opener == '*' and not text:match('%S'))) then
      contract, is_block = without_remark(text, 1), opener == '*'
    else
      contract = nil
    end
  end
  return continues
end

function M.highlight(buffer)
  vim.b[buffer].loophead_comments = true
end

vim.api.nvim_set_decoration_provider(namespace, {
  on_win = function(_, _, buffer)
    return vim.b[buffer].loophead_comments == true
  end,
  on_line = function(_, _, buffer, row)
    local lines = vim.api.nvim_buf_get_lines(buffer, math.max(row - LONGEST_CONTRACT, 0), row + 1, false)
    local is_marked = table.concat(lines):find('loophead:', 1, true)
    for _, part in ipairs(is_marked and M.parts(lines[#lines], M.continues(lines)) or {}) do
      vim.api.nvim_buf_set_extmark(buffer, namespace, row, part[1] - 1, {
        end_col = part[2] - 1,
        hl_group = part[3],
        priority = PRIORITY,
        ephemeral = true,
      })
    end
  end,
})

return M
