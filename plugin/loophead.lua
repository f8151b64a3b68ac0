-- Plugin managers put the repository's root on 'runtimepath'; the Neovim plugin is in editors/neovim.
local root = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h')
local plugin = root .. '/editors/neovim'
-- In front, so that the user's own lsp/loophead.lua is read later and wins.
vim.opt.runtimepath:prepend(plugin)
dofile(plugin .. '/plugin/loophead.lua')
