-- The floating table of what each strategy gives for the loop under the cursor.
local layout = require('loophead.table')
local server = require('loophead.server')

local M = {}

local namespace = vim.api.nvim_create_namespace('loophead.comparison')
local KEYS = ' <CR> adopt · p plots · q close '

local function lines_of(comparison)
  local rows = { { '  Strategy', 'Proved', 'Iterations', 'Invariant' } }
  for _, row in ipairs(comparison.rows) do
    local proved = ('%d of %d'):format(row.proved, row.checks)
    table.insert(rows, { layout.name(comparison, row), proved, tostring(row.iterations), row.invariant })
  end
  return vim.tbl_map(function(line)
    return layout.clip(line, vim.o.columns - 5)
  end, layout.align(rows))
end

local function open_window(title, lines)
  local buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, lines)
  vim.api.nvim_buf_set_extmark(buffer, namespace, 0, 0, { line_hl_group = 'Title' })
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].bufhidden = 'wipe'
  vim.bo[buffer].filetype = 'loophead-comparison'
  local widest = math.max(#KEYS, unpack(vim.tbl_map(vim.fn.strdisplaywidth, lines)))
  local window = vim.api.nvim_open_win(buffer, true, {
    relative = 'cursor',
    row = 1,
    col = 0,
    width = math.max(1, math.min(widest + 1, vim.o.columns - 4)),
    height = math.max(1, math.min(#lines, vim.o.lines - 4)),
    style = 'minimal',
    border = 'rounded',
    title = title,
    footer = KEYS,
  })
  vim.wo[window].cursorline = true
  vim.wo[window].wrap = false
  return window, buffer
end

local function open_plots(source, target)
  server.request(source, 'loophead/comparison', vim.tbl_extend('force', target, { page = 'plain' }), function(comparison)
    local file = vim.fn.tempname() .. '.html'
    vim.fn.writefile(vim.split(comparison.html, '\n'), file)
    local _, failure = vim.ui.open(file)
    if failure then
      server.warn('no browser was found. The plots are in ' .. file)
    end
  end)
end

local function show(source, target, comparison)
  local window, buffer = open_window((' Strategies for %s '):format(comparison['function']), lines_of(comparison))
  for index, row in ipairs(comparison.rows) do
    if row.strategy == comparison.strategy then
      vim.api.nvim_win_set_cursor(window, { index + 1, 0 })
    end
  end
  local function close()
    if vim.api.nvim_win_is_valid(window) then
      vim.api.nvim_win_close(window, true)
    end
  end
  local function adopt()
    local row = comparison.rows[vim.api.nvim_win_get_cursor(window)[1] - 1]
    if row then
      close()
      server.execute(source, 'switch', { uri = target.uri, ['function'] = comparison['function'], strategy = row.strategy })
    end
  end
  local function plots()
    open_plots(source, target)
  end
  for key, action in pairs({ ['<CR>'] = adopt, p = plots, q = close, ['<Esc>'] = close }) do
    vim.keymap.set('n', key, action, { buffer = buffer, nowait = true })
  end
  vim.api.nvim_create_autocmd('WinLeave', { buffer = buffer, once = true, callback = vim.schedule_wrap(close) })
end

function M.open(source, target)
  server.request(source, 'loophead/comparison', target, function(comparison)
    show(source, target, comparison)
  end)
end

return M
