-- The whole configuration of the Neovim under test. neovim.test.mjs picks one scenario for each run.
vim.pack.add({ vim.env.PLUGIN_URL }, { confirm = false })

local scenarios = {}
local messages = {}
function vim.notify(message)
  table.insert(messages, message)
end

--- Waits until `read()` contains `words` or, with `absent`, no longer does.
local function expect(read, words, absent)
  local function is_met()
    return (read():find(words, 1, true) == nil) == (absent == true)
  end
  assert(vim.wait(tonumber(vim.env.PATIENCE), is_met, 20), ('%s "%s" in: %s'):format(absent and 'still' or 'no', words, read()))
end

local function joined(items, describe)
  return table.concat(vim.tbl_map(describe, items), '\n')
end

local function hints(buffer)
  return joined(vim.lsp.inlay_hint.get({ bufnr = buffer or 0 }), function(hint)
    return ('%d: %s;'):format(hint.inlay_hint.position.line + 1, hint.inlay_hint.label)
  end)
end

local function alarms()
  return joined(vim.diagnostic.get(0), function(diagnostic)
    return ('%d: %s'):format(diagnostic.lnum + 1, diagnostic.message)
  end)
end

local function lenses()
  return joined(vim.lsp.codelens.get({ bufnr = 0 }), function(entry)
    return entry.lens.command.title
  end)
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer or 0, 0, -1, false), '\n')
end

local function floats()
  return joined(vim.api.nvim_list_wins(), function(window)
    return vim.api.nvim_win_get_config(window).relative ~= '' and text_of(vim.api.nvim_win_get_buf(window)) or ''
  end)
end

local function notifications()
  return table.concat(messages, '\n')
end

local function go_to(words)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search('\\V' .. words, 'c') > 0, words)
end

local function press(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'mtx', false)
end

--- Answers the next list with the entry that contains `words`.
local function will_select(words)
  function vim.ui.select(items, options, on_choice)
    for index, item in ipairs(items) do
      if (options.format_item or tostring)(item):find(words, 1, true) then
        return on_choice(item, index)
      end
    end
    error(('no "%s" in %s'):format(words, vim.inspect(items)))
  end
end

local FILL, SLOT = '7: 0 ≤ i ≤ 16;', '0 ≤ slot ≤ 15'

local function open_sample()
  vim.cmd.edit('sample.c')
  expect(hints, FILL)
end

--- Leaves the cursor in a function whose bound `standard` has lost.
local function lose_the_bound()
  open_sample()
  expect(hints, SLOT)
  go_to('slot++')
  vim.cmd('Loophead strategy standard')
  expect(hints, SLOT, true)
end

scenarios['shows the hint, the hover, and an alarm before saving'] = function()
  open_sample()
  expect(require('loophead').status, '3/3 proved')
  go_to('for (')
  press('K')
  expect(floats, '0 ≤ i ≤ 15')
  go_to('< SIZE')
  press('a=<Esc>')
  expect(alarms, '8: `squares[i]`')
  assert(vim.bo.modified)
  press('u')
  expect(alarms, 'squares', true)
end

scenarios['switches strategy by command, code action and code lens'] = function()
  lose_the_bound()
  will_select('to thresholds')
  press('gra')
  expect(hints, SLOT)
  expect(lenses, 'thresholds')
  go_to('int next_slot')
  will_select('standard')
  vim.lsp.codelens.run()
  expect(hints, SLOT, true)
  vim.cmd('Loophead reset')
  expect(hints, SLOT)
  will_select('octagons')
  vim.cmd('Loophead domain file')
  expect(lenses, 'auto · octagons')
  assert(not vim.bo.modified)
end

scenarios['compares strategies in a floating table, adopts one and pins it'] = function()
  lose_the_bound()
  vim.cmd('Loophead compare')
  expect(floats, '● standard')
  expect(floats, SLOT)
  go_to('landmarks')
  press('<CR>')
  expect(hints, SLOT)
  assert(require('loophead.table').clip('0 ≤ i ≤ 123456', 12) == '0 ≤ i ≤ …')
  vim.cmd('Loophead pin')
  expect(text_of, '// loophead: strategy=landmarks\nint next_slot')
  local parts = require('loophead.comments').parts('/* loophead: domain=auto */ off')
  assert(vim.deep_equal(parts, { { 4, 13, 'LoopheadDirective' }, { 14, 20, 'LoopheadKey' }, { 21, 25, 'LoopheadValue' } }))
  assert(#require('loophead.comments').parts('// loophead: ignore as n=8') == 2)
  assert(#require('loophead.comments').parts('// loophead: domain=auto -- off by one') == 3)
end

scenarios['colours and completes contracts'] = function()
  local comments = require('loophead.comments')
  local function coloured(line, continues)
    return joined(comments.parts(line, continues), function(part)
      return line:sub(part[1], part[2] - 1) .. ' ' .. part[3]:sub(#'Loophead' + 1)
    end):gsub('\n', ', ')
  end
  assert(
    coloured('// loophead: ensures count(result) >= 2 * input -- a remark')
      == 'loophead: Directive, ensures Clause, count Function, result Clause, 2 Number, input Name, >= Operator, * Operator'
  )
  for text, continues in pairs({
    ['/* loophead: requires n;\n * frees p */'] = true,
    ['/* loophead: input */\nint n;'] = false,
    ['/* loophead: requires n\n*/\nint n;'] = false,
    ['// loophead: requires n && -- why\n// min(a,\n// b)'] = true,
    ['// loophead: requires n\n//   ensures 1'] = true,
    ['// loophead: requires n\n// reads the header'] = false,
  }) do
    assert(comments.continues(vim.split(text, '\n')) == continues, text)
  end
  assert(coloured(' * frees p */ int n;', true) == 'frees Clause, p Name')

  open_sample()
  vim.api.nvim_buf_set_lines(0, 0, 0, false, { '// loophead: requires ro', 'void wipe(char *to, int room);' })
  local position = { line = 0, character = 24 }
  local parameters = { textDocument = vim.lsp.util.make_text_document_params(), position = position }
  local answer = require('loophead.server').client(0):request_sync('textDocument/completion', parameters, tonumber(vim.env.PATIENCE))
  local item = answer.result[2]
  assert(item.label == 'room' and item.textEdit.range.start.character == 22, vim.inspect(item))
end

scenarios['lists the alarms of closed files, and follows an unsaved callee'] = function()
  vim.fn.writefile({}, 'loophead.toml')
  vim.fn.writefile({ 'void wipe(int *v, int n) { for (int i = 0; i < n; i++) v[i] = 0; }' }, 'wipe.c')
  vim.fn.writefile({ 'void wipe(int *v, int n);', 'void f(void) { int a[6]; wipe(a, 7); }' }, 'caller.c')
  local function everywhere()
    return joined(vim.diagnostic.get(), function(diagnostic)
      return ('%s:%d'):format(vim.fs.basename(vim.api.nvim_buf_get_name(diagnostic.bufnr)), diagnostic.lnum + 1)
    end)
  end
  vim.cmd('edit wipe.c')
  expect(everywhere, 'caller.c:2')
  vim.cmd('substitute/i < n/i < 6/')
  expect(everywhere, 'caller.c:2', true)
end

scenarios['completes commands and explains wrong ones'] = function()
  open_sample()
  for line, expected in pairs({
    ['Loophead re'] = { 'reset', 'restart' },
    ['Loophead strategy p'] = { 'path-focusing', 'policy' },
    ['Loophead domain auto '] = { 'function', 'file', 'workspace' },
    ['Loophead pin '] = {},
  }) do
    assert(vim.deep_equal(vim.fn.getcompletion(line, 'cmdline'), expected), line)
  end
  vim.cmd('Loophead fly')
  expect(notifications, 'compare, domain')
  vim.cmd('Loophead strategy best file')
  expect(notifications, 'binary-search')
end

scenarios['toggles hints, restarts and shows the log'] = function()
  lose_the_bound()
  vim.cmd('Loophead hints')
  expect(hints, FILL, true)
  vim.cmd('Loophead restart')
  expect(hints, SLOT)
  vim.cmd('Loophead log')
  assert(vim.api.nvim_buf_get_name(0) == vim.lsp.log.get_filename())
end

scenarios['follows vim.lsp.config'] = function()
  vim.lsp.config('loophead', { settings = { loophead = { strategy = 'guided', hints = { loopExits = true } } } })
  open_sample()
  expect(hints, 'exit: i = 16')
  expect(lenses, 'guided')
end

scenarios['refreshes a hidden buffer when its unsaved header changes'] = function()
  vim.fn.writefile({ '#define SIZE 16' }, 'size.h')
  vim.fn.writefile(vim.list_extend({ '#include "size.h"' }, vim.fn.readfile('sample.c'), 2), 'sample.c')
  open_sample()
  local source = vim.api.nvim_get_current_buf()
  vim.cmd.edit('size.h')
  vim.fn.setline(1, '#define SIZE 32')
  expect(function()
    return hints(source)
  end, '0 ≤ i ≤ 32')
  vim.cmd.edit('other.cpp')
  vim.wait(200)
  assert(#vim.lsp.get_clients({ bufnr = 0 }) == 0, 'attached to C++')
end

scenarios['analyses buffers that have no name'] = function()
  for _, size in ipairs({ 3, 5 }) do
    vim.cmd.new()
    vim.fn.setline(1, { ('int a[%d];'):format(size), 'void f(void) { for (int i = 0; i < 9; i++) a[i] = 0; }' })
    vim.bo.filetype = 'c'
    expect(alarms, size .. ' elements')
    expect(hints, '0 ≤ i')
  end
end

scenarios['has a health check and a help page'] = function()
  open_sample()
  vim.cmd('checkhealth loophead')
  expect(text_of, 'buffers attached: 1')
  assert(not text_of():find('ERROR'), text_of())
  vim.cmd.help(':Loophead-compare')
  local folder = vim.fn.expand('%:p:h')
  local committed = vim.fn.readfile(folder .. '/tags')
  vim.cmd.helptags(vim.fn.fnameescape(folder))
  assert(vim.deep_equal(committed, vim.fn.readfile(folder .. '/tags')), 'doc/tags is out of date')
end

scenarios['says so when the server is missing'] = function()
  vim.lsp.config('loophead', { cmd = { 'no-such-loophead', 'lsp' } })
  vim.cmd.edit('sample.c')
  expect(notifications, 'cannot find the server "no-such-loophead"')
  vim.cmd('checkhealth loophead')
  expect(text_of, 'ERROR')
end

local function run()
  local passed, failure = xpcall(scenarios[vim.env.SCENARIO], debug.traceback)
  if passed and vim.v.errmsg == '' then
    io.stdout:write('scenario passed\n')
    vim.cmd('qall!')
  end
  io.stderr:write(('\n%s\n%s\n%s\n'):format(failure or '', vim.v.errmsg, notifications()))
  vim.cmd('cquit!')
end

vim.api.nvim_create_autocmd('VimEnter', { callback = vim.schedule_wrap(run) })
