local server = require('loophead.server')

---@type vim.lsp.Config
return {
  cmd = { server.find_program(), 'lsp' },
  -- Neovim takes a `.h` file for C++; `root_dir` turns other C++ files away.
  filetypes = { 'c', 'cpp' },
  root_markers = { 'loophead.toml', 'compile_commands.json', 'compile_flags.txt', '.git' },
  root_dir = server.root_dir,
  reuse_client = server.reuse_client,
  init_options = { statusNotifications = true, steadyHints = true },
  -- The server answers each keystroke, and cancels its own stale work.
  flags = { debounce_text_changes = 0 },
  commands = {
    ['loophead.pick'] = function(command, context)
      require('loophead.picker').strategy(context.bufnr, command.arguments[1])
    end,
    ['loophead.compare'] = function(command, context)
      require('loophead.comparison').open(context.bufnr, command.arguments[1])
    end,
  },
  handlers = {
    ['loophead/status'] = function(_, status, context)
      require('loophead.buffer').on_status(status, context)
    end,
    ['textDocument/publishDiagnostics'] = function(...)
      require('loophead.buffer').on_diagnostics(...)
    end,
    ['workspace/inlayHint/refresh'] = function(_, _, context)
      return require('loophead.buffer').on_refresh(context)
    end,
  },
}
