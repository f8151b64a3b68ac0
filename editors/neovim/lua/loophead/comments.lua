-- Colours `// loophead:` comments. Marks drawn with each line work over both syntax and tree-sitter colours.
local M = {}

local namespace = vim.api.nvim_create_namespace('loophead.comments')
--- Above tree-sitter's colours and semantic tokens.
local PRIORITY = 150

vim.api.nvim_set_hl(0, 'LoopheadDirective', { link = 'PreProc', default = true })
vim.api.nvim_set_hl(0, 'LoopheadKey', { link = 'Identifier', default = true })
vim.api.nvim_set_hl(0, 'LoopheadValue', { link = 'String', default = true })

--- The coloured parts of a line, as `{ first byte, byte after the last, group }`, counted from 1.
function M.parts(line)
  local start, after = line:match('/[/*]%s*()loophead:()')
  if not start then
    return {}
  end
  local parts = { { start, after, 'LoopheadDirective' } }
  local function before(mark)
    return (line:find(mark, after, true) or #line + 1) - 1
  end
  -- What follows `--`, `ignore` or `off` is a remark.
  local words = line:sub(1, math.min(before('*/'), before('--')))
  for first, word, last in words:gmatch('()([%w_,=-]+)()') do
    local equals = word:find('=', 1, true)
    if first >= after and equals then
      table.insert(parts, { first, first + equals - 1, 'LoopheadKey' })
      table.insert(parts, { first + equals, last, 'LoopheadValue' })
    elseif first >= after and (word == 'ignore' or word == 'off') then
      table.insert(parts, { first, last, 'LoopheadValue' })
      break
    end
  end
  return parts
end

function M.highlight(buffer)
  vim.b[buffer].loophead_comments = true
end

vim.api.nvim_set_decoration_provider(namespace, {
  on_win = function(_, _, buffer)
    return vim.b[buffer].loophead_comments == true
  end,
  on_line = function(_, _, buffer, row)
    local line = vim.api.nvim_buf_get_lines(buffer, row, row + 1, false)[1] or ''
    for _, part in ipairs(M.parts(line)) do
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
