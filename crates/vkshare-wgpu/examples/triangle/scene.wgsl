struct Corner {
    @builtin(position) position: vec4f,
    @location(0) colour: vec3f,
}

@vertex
fn triangle_corner(@builtin(vertex_index) index: u32) -> Corner {
    var positions = array(vec2f(0.0, 0.8), vec2f(-0.8, -0.8), vec2f(0.8, -0.8));
    var colour = vec3f(0.0);
    colour[index] = 1.0;
    return Corner(vec4f(positions[index], 0.0, 1.0), colour);
}

@fragment
fn triangle_colour(corner: Corner) -> @location(0) vec4f {
    return vec4f(corner.colour, 1.0);
}

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var nearest: sampler;

// One triangle that covers the whole target.
@vertex
fn screen_corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn screen_colour(@builtin(position) at: vec4f) -> @location(0) vec4f {
    return textureSample(source, nearest, at.xy / vec2f(textureDimensions(source)));
}
