-- Shows S1AP's Warning Area Coordinates as shapes, which Wireshark 4.0 leaves as octets:
--   tshark -X lua_script:examples/coordinates.lua -r run.pcapng -O wac -Y wac
local wac = Proto("wac", "Warning Area Coordinates")
local fields = {
  wait = ProtoField.uint8("wac.max_wait", "Longest wait for a position (s)"),
  shape = ProtoField.string("wac.shape", "Shape"),
  lat = ProtoField.double("wac.lat", "Latitude"),
  lon = ProtoField.double("wac.lon", "Longitude"),
  radius = ProtoField.double("wac.radius", "Radius (km)"),
}
wac.fields = fields
local coordinates = Field.new("s1ap.WarningAreaCoordinates")

local function add_point(tree, value, bit)
  tree:add(fields.lat, value, value:bitfield(bit, 22) * 180 / 2 ^ 22 - 90)
  tree:add(fields.lon, value, value:bitfield(bit + 22, 22) * 360 / 2 ^ 22 - 180)
end

local function add_elements(tree, octets)
  local at = 0
  while at + 2 < octets:len() do
    local header = octets:range(at, 2)
    local tag, size = header:bitfield(0, 4), header:bitfield(4, 10)
    if size <= 2 or at + size > octets:len() then break end
    local value = octets:range(at + 2, size - 2)
    if tag == 1 then
      tree:add(fields.wait, value, value:bitfield(0, 8))
    elseif tag == 2 then
      local polygon = tree:add(fields.shape, value, "polygon")
      for bit = 0, 8 * value:len() - 44, 44 do add_point(polygon, value, bit) end
    elseif tag == 3 and size == 10 then
      local circle = tree:add(fields.shape, value, "circle")
      add_point(circle, value, 0)
      circle:add(fields.radius, value, value:bitfield(44, 20) / 64)
    else
      break
    end
    at = at + size
  end
  if at < octets:len() then tree:add_expert_info(PI_MALFORMED, PI_ERROR, "Not a wait time, polygon or circle") end
end

function wac.dissector(_, _, root)
  for _, found in ipairs({ coordinates() }) do
    add_elements(root:add(wac, found.range), found.range)
  end
end

register_postdissector(wac)
