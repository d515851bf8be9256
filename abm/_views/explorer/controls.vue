<!-- The browser keeps the time, and has one request on its way at most. What the visitor does meanwhile is gathered
     into the next, so nothing is lost and nothing piles up, however slow the server is. -->
<template>
  <div class="choices" style="width: 368px; max-width: 100%; padding: 8px">
    <div style="display: flex; justify-content: space-between">
      <v-btn small color="primary" @click="reset">Reset</v-btn>
      <v-btn small color="primary" @click="play">{{ playing ? "❚❚" : "▶" }}</v-btn>
      <v-btn small color="primary" :disabled="playing" @click="step">Step</v-btn>
      <v-btn small color="primary" @click="restart({}, 1)">Next replicate</v-btn>
    </div>
    <div style="display: flex; justify-content: space-between; align-items: center">
      <v-switch v-model="whole_years" label="Whole years" />
      <v-btn-toggle v-model="stride" mandatory dense title="Steps for each picture">
        <v-btn v-for="steps in [1, 5, 20]" :key="steps" :value="steps" small>×{{ steps }}</v-btn>
      </v-btn-toggle>
    </div>
    <div v-for="slider in answer.sliders" :key="slider.key">
      <span>{{ slider.labels[places[slider.key]] }}</span>
      <v-slider
        v-model="places[slider.key]"
        :max="slider.labels.length - 1"
        :aria-label="slider.key"
        dense
        hide-details
        @start="held = slider.key"
        @end="held = null"
        @change="(at) => restart({ [slider.key]: at }, 0)"
      />
    </div>
  </div>
</template>

<script>
const nothing = () => ({ restart: false, moves: {}, skip: 0, steps: 0 });

module.exports = {
  data: () => ({
    places: {},
    held: null,
    wanted: nothing(),
    waiting: false,
    playing: false,
    whole_years: false,
    stride: 1,
  }),
  created() {
    this.follow();
    this.clock = setInterval(() => this.playing && !this.waiting && !this.answer.is_over && this.step(), 200);
  },
  beforeDestroy() {
    clearInterval(this.clock);
  },
  watch: {
    answer() {
      this.waiting = false;
      this.follow();
      this.send();
    },
  },
  methods: {
    // A slider shows the value in force, unless the visitor holds it or has moved it again.
    follow() {
      for (const { key, at } of this.answer.sliders) {
        if (key !== this.held && !(key in this.wanted.moves)) this.$set(this.places, key, at);
      }
    },
    send() {
      if (this.waiting || !(this.wanted.restart || this.wanted.steps)) return;
      this.request({ ...this.wanted, whole_years: this.whole_years });
      [this.wanted, this.waiting] = [nothing(), true];
    },
    step() {
      this.wanted.steps += this.stride;
      this.send();
    },
    restart(moves, skip) {
      this.wanted = { restart: true, moves: { ...this.wanted.moves, ...moves }, skip: this.wanted.skip + skip, steps: 0 };
      this.send();
    },
    reset() {
      this.playing = false;
      this.restart({}, 0);
    },
    play() {
      this.playing = !this.playing;
    },
  },
};
</script>
