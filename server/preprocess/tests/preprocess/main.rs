mod against_gcc;
mod broken_code;
mod edits;
mod expansion;
mod headers;
mod limits;
mod positions;
mod support;
