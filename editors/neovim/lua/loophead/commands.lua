-- `:Loophead` and its completion.
local server = require('loophead.server')

local M = {}

local SCOPES = { 'function', 'file', 'workspace' }

--- Sends one of the server's commands as it is.
local function forward(name)
  return function(buffer, target)
    server.execute(buffer, name, target)
  end
end

--- Switches to the name that was given, or offers a list.
local function switch(key)
  return function(buffer, target, name)
    if name or not server.client(buffer) then
      server.execute(buffer, 'switch', vim.tbl_extend('force', target, { [key] = name }))
    else
      require('loophead.picker')[key](buffer, target)
    end
  end
end

--- `names` is the list of the server from which an argument is taken; `scoped` admits a scope.
local SUBCOMMANDS = {
  strategy = { run = switch('strategy'), names = 'strategies', scoped = true },
  domain = { run = switch('domain'), names = 'domains', scoped = true },
  next = { run = forward('next'), scoped = true },
  reset = { run = forward('reset'), scoped = true },
  pin = { run = forward('pin') },
  hints = { run = forward('toggleHints') },
  compare = {
    run = function(buffer, target)
      require('loophead.comparison').open(buffer, target)
    end,
  },
  restart = { run = server.restart },
  log = {
    run = function()
      vim.cmd.split(vim.fn.fnameescape(vim.lsp.log.get_filename()))
      vim.cmd.normal({ 'G', bang = true })
    end,
  },
}

local function subcommand_names()
  local names = vim.tbl_keys(SUBCOMMANDS)
  table.sort(names)
  return names
end

--- Runs `:Loophead WORDS`. With no words, that is the list of strategies.
function M.run(words)
  local subcommand = SUBCOMMANDS[words[1] or 'strategy']
  if not subcommand then
    return server.warn(('unknown subcommand "%s". Use one of: %s.'):format(words[1], table.concat(subcommand_names(), ', ')))
  end
  local cursor = vim.lsp.util.make_position_params(0, 'utf-16')
  local target = { uri = cursor.textDocument.uri, position = cursor.position }
  local name
  for _, word in ipairs(vim.list_slice(words, 2)) do
    if subcommand.scoped and not target.scope and vim.list_contains(SCOPES, word) then
      target.scope = word
    elseif subcommand.names and not name then
      name = word
    else
      return server.warn(('unexpected "%s". See :help :Loophead-%s.'):format(word, words[1]))
    end
  end
  subcommand.run(vim.api.nvim_get_current_buf(), target, name)
end

local function arguments_of(subcommand, given)
  local candidates = {}
  local scopes_given = #vim.tbl_filter(function(word)
    return vim.list_contains(SCOPES, word)
  end, given)
  if subcommand.names and scopes_given == #given then
    for _, choice in ipairs(server.choices()[subcommand.names]) do
      table.insert(candidates, choice.name)
    end
  end
  return vim.list_extend(candidates, subcommand.scoped and scopes_given == 0 and SCOPES or {})
end

--- Completes the last word of the command line up to the cursor.
function M.complete(line)
  local words = vim.split(line:match('Lo%a*%s+(.*)') or '', '%s+')
  local partial = table.remove(words)
  local candidates = #words == 0 and subcommand_names()
    or arguments_of(SUBCOMMANDS[words[1]] or {}, vim.list_slice(words, 2))
  return vim.tbl_filter(function(candidate)
    return vim.startswith(candidate, partial)
  end, candidates)
end

return M
